"""The small network that weighs a candidate's features. `benchmarks.detector_training` makes its weights."""

import functools
import math
from pathlib import Path

import numpy as np

from ...arrays import Records
from ...compiled import helper
from .state import FEATURES, HIDDEN_1, HIDDEN_2, State

WEIGHTS_FILE = Path(__file__).with_name("weights.npy")
BEAT, CLEAN = range(2)
WEIGHTS = np.dtype(
    [
        ("weights_1", "f4", (FEATURES, HIDDEN_1)),
        ("bias_1", "f4", (HIDDEN_1,)),
        ("weights_2", "f4", (HIDDEN_1, HIDDEN_2)),
        ("bias_2", "f4", (HIDDEN_2,)),
        ("weights_3", "f4", (HIDDEN_2, 2)),
        ("bias_3", "f4", (2,)),
    ],
    align=True,
)


@functools.cache
def trained_weights() -> Records:
    weights: Records = np.load(WEIGHTS_FILE).view(WEIGHTS)
    return weights


@helper
def chance(log_odds: float) -> float:
    return 1 / (1 + math.exp(-log_odds))


@helper
def weigh(s: State, net: State) -> None:
    """Set the log odds that the features are a beat's, and that the trace around them is clean."""
    zero = np.float32(0)
    for j in range(HIDDEN_1):
        s.hidden_1[j] = net.bias_1[j]
    for i in range(0, FEATURES, 4):
        a, b, c, d = s.features[i], s.features[i + 1], s.features[i + 2], s.features[i + 3]
        w = net.weights_1
        for j in range(HIDDEN_1):
            s.hidden_1[j] += (a * w[i, j] + b * w[i + 1, j]) + (c * w[i + 2, j] + d * w[i + 3, j])
    for j in range(HIDDEN_2):
        s.hidden_2[j] = net.bias_2[j]
    for j in range(HIDDEN_1):
        s.hidden_1[j] = max(s.hidden_1[j], zero)
    for i in range(0, HIDDEN_1, 4):
        a, b, c, d = s.hidden_1[i], s.hidden_1[i + 1], s.hidden_1[i + 2], s.hidden_1[i + 3]
        w = net.weights_2
        for j in range(HIDDEN_2):
            s.hidden_2[j] += (a * w[i, j] + b * w[i + 1, j]) + (c * w[i + 2, j] + d * w[i + 3, j])
    beat, clean = net.bias_3[BEAT], net.bias_3[CLEAN]
    for i in range(HIDDEN_2):
        a = max(s.hidden_2[i], zero)
        beat += a * net.weights_3[i, BEAT]
        clean += a * net.weights_3[i, CLEAN]
    s.beat_odds, s.clean_odds = beat, clean
