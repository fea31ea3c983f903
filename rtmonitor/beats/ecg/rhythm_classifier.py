"""The small network that classifies the trace as a whole, four times a second.

It is a causal convolution over the last eight seconds. It has no other memory, so it cannot stay wrong.
`training.rhythm_classifier` makes its weights.
"""

import functools
import math
from pathlib import Path

from ...base.arrays import Samples
from ...base.compiling import helper
from ...base.lanes import Lanes, fused, greater, load_wide, magnitude, store
from ...base.records import Record, array
from ..weights import load_weights
from .trace import BLOCK_STEPS

WEIGHTS_FILE = Path(__file__).with_name("rhythm_classifier.npz")
FEATURES_VERSION = 1
"""Raise it with any change to what `input_frames.py` computes, or to the beat classifier that feeds it."""
# What the last second and a half showed: QRS complexes, a ventricular run, the waves of ventricular fibrillation
# or flutter, a readable trace without a QRS complex, or noise.
RHYTHM_CLASSES = 5
QRS, VT, VF, QUIET, NOISE = range(RHYTHM_CLASSES)
FRAME_FEATURES, WIDTH, LAYERS, REACH = 24, 32, 4, 3
FILTER_STRIDE_STEPS, FILTER_PAIRS = 4, 4  # The responses of each filter are summed in pairs.
FRAME_SIZE = BLOCK_STEPS + FRAME_FEATURES
_KEPT_BLOCKS = 32


class RhythmClassifierWeights(Record):
    filters: Samples = array(BLOCK_STEPS, WIDTH)
    mixing: Samples = array(FILTER_PAIRS * WIDTH + FRAME_FEATURES, WIDTH)
    mixing_bias: Samples = array(WIDTH)
    layers: Samples = array(LAYERS, REACH * WIDTH, WIDTH)  # Layer n looks back in strides of 2**n blocks.
    layer_biases: Samples = array(LAYERS, WIDTH)
    output: Samples = array(WIDTH, RHYTHM_CLASSES)
    output_bias: Samples = array(RHYTHM_CLASSES)


class RhythmClassifier(Record):
    wave: Samples = array(2 * BLOCK_STEPS)  # The block before, then the newest.
    features: Samples = array(FRAME_FEATURES)
    blocks: int
    responses: Samples = array(FILTER_PAIRS * WIDTH)
    kept: Samples = array(LAYERS, _KEPT_BLOCKS, WIDTH)  # Each layer's latest inputs.
    sums: Samples = array(WIDTH)
    probabilities: Samples = array(RHYTHM_CLASSES)


@functools.cache
def trained_rhythm_classifier() -> RhythmClassifierWeights:
    return load_weights(WEIGHTS_FILE, RhythmClassifierWeights, FEATURES_VERSION)


@helper
def forget_context(rhythm: RhythmClassifier) -> None:
    """Start as on a new recording, when the last seconds say nothing of what comes next."""
    for i in range(FRAME_FEATURES):
        rhythm.features[i] = 0
    for layer in range(LAYERS):
        for block in range(_KEPT_BLOCKS):
            for i in range(WIDTH):
                rhythm.kept[layer, block, i] = 0


@helper
def _row(weights: Samples, row: int) -> Lanes:
    return load_wide(weights, (row, 0), WIDTH)


@helper
def _product(inputs: Samples, weights: Samples, first: int) -> Lanes:
    """`inputs @ weights[first:]`, for a multiple of four inputs. Four sums keep the processor busy."""
    a, b = inputs[0] * _row(weights, first), inputs[1] * _row(weights, first + 1)
    c, d = inputs[2] * _row(weights, first + 2), inputs[3] * _row(weights, first + 3)
    for i in range(4, len(inputs), 4):
        a = fused(inputs[i], _row(weights, first + i), a)
        b = fused(inputs[i + 1], _row(weights, first + i + 1), b)
        c = fused(inputs[i + 2], _row(weights, first + i + 2), c)
        d = fused(inputs[i + 3], _row(weights, first + i + 3), d)
    return (a + b) + (c + d)


@helper
def classify_rhythm(rhythm: RhythmClassifier, net: RhythmClassifierWeights) -> None:
    """Take in the newest block and its features, and set the probability of each class."""
    sums, kept, now = rhythm.sums, rhythm.kept, rhythm.blocks % _KEPT_BLOCKS
    rhythm.blocks += 1
    # How strongly each filter responds. The response's sign is dropped, and with it the lead's.
    for pair in range(FILTER_PAIRS):
        first, second = (2 * pair + 1) * FILTER_STRIDE_STEPS, (2 * pair + 2) * FILTER_STRIDE_STEPS
        strength = magnitude(_product(rhythm.wave[first : first + BLOCK_STEPS], net.filters, 0))
        strength += magnitude(_product(rhythm.wave[second : second + BLOCK_STEPS], net.filters, 0))
        store(rhythm.responses, pair * WIDTH, strength)
    mixed = load_wide(net.mixing_bias, 0, WIDTH) + _product(rhythm.responses, net.mixing, 0)
    flowing = greater(mixed + _product(rhythm.features, net.mixing, FILTER_PAIRS * WIDTH), 0)
    for layer in range(LAYERS):
        store(kept, (layer, now, 0), flowing)
        answer = _row(net.layer_biases, layer)
        for back in range(REACH):
            then = (now - (back << layer)) % _KEPT_BLOCKS
            answer += _product(kept[layer, then], net.layers[layer], back * WIDTH)
        flowing += greater(answer, 0)
    store(sums, 0, flowing)

    probabilities, most, total = rhythm.probabilities, -math.inf, 0.0
    scores = load_wide(net.output_bias, 0, RHYTHM_CLASSES)
    for j in range(WIDTH):
        scores += sums[j] * load_wide(net.output, (j, 0), RHYTHM_CLASSES)
    store(probabilities, 0, scores)
    for k in range(RHYTHM_CLASSES):
        most = max(most, probabilities[k])
    for k in range(RHYTHM_CLASSES):
        probabilities[k] = math.exp(probabilities[k] - most)
        total += probabilities[k]
    for k in range(RHYTHM_CLASSES):
        probabilities[k] /= total
