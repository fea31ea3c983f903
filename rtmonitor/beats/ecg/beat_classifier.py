"""The small network that weighs a candidate's features. `training.beat_classifier` makes its weights."""

import functools
import math
from pathlib import Path

from ...base.arrays import Samples
from ...base.compiling import helper
from ...base.lanes import SINGLES, greater, load, store
from ...base.records import Record, array
from ..weights import load_weights

WEIGHTS_FILE = Path(__file__).with_name("beat_classifier.npz")
FEATURES_VERSION = 1
"""Raise it with any change to what `candidate_features.py` computes."""
BEAT, CLEAN = range(2)
FEATURES, HIDDEN_1, HIDDEN_2 = 104, 64, 32


class BeatClassifierWeights(Record):
    weights_1: Samples = array(FEATURES, HIDDEN_1)
    bias_1: Samples = array(HIDDEN_1)
    weights_2: Samples = array(HIDDEN_1, HIDDEN_2)
    bias_2: Samples = array(HIDDEN_2)
    weights_3: Samples = array(HIDDEN_2, 2)
    bias_3: Samples = array(2)


class Candidate(Record):
    """What was made of the latest candidate."""

    features: Samples = array(FEATURES)
    hidden_1: Samples = array(HIDDEN_1)
    hidden_2: Samples = array(HIDDEN_2)
    crowding: float  # The mean envelope of the last two seconds, as a share of the candidate's.
    width: float  # The candidate's deflection over its envelope.
    p_correlation: float  # Its correlation with the P wave, or 0 if their sizes differ.
    beat_log_odds: float  # Natural logarithms.
    clean_log_odds: float


@functools.cache
def trained_beat_classifier() -> BeatClassifierWeights:
    return load_weights(WEIGHTS_FILE, BeatClassifierWeights, FEATURES_VERSION)


@helper
def probability(log_odds: float) -> float:
    return 1 / (1 + math.exp(-log_odds))


@helper
def _layer(inputs: Samples, weights: Samples, bias: Samples, outputs: Samples) -> None:
    for j in range(0, len(outputs), SINGLES):
        sums = load(bias, j)
        for i in range(0, len(inputs), 4):
            first = inputs[i] * load(weights, (i, j)) + inputs[i + 1] * load(weights, (i + 1, j))
            second = inputs[i + 2] * load(weights, (i + 2, j)) + inputs[i + 3] * load(weights, (i + 3, j))
            sums += first + second
        store(outputs, j, greater(sums, 0))


@helper
def classify_candidate(candidate: Candidate, net: BeatClassifierWeights) -> None:
    """Set the log odds that the features are a beat's, and that the trace around them is clean."""
    _layer(candidate.features, net.weights_1, net.bias_1, candidate.hidden_1)
    _layer(candidate.hidden_1, net.weights_2, net.bias_2, candidate.hidden_2)
    beat, clean = net.bias_3[BEAT], net.bias_3[CLEAN]
    for i in range(HIDDEN_2):
        a = candidate.hidden_2[i]
        beat += a * net.weights_3[i, BEAT]
        clean += a * net.weights_3[i, CLEAN]
    candidate.beat_log_odds, candidate.clean_log_odds = beat, clean
