"""The small network that reads the trace as a whole, four times a second. `training.reader` makes its weights.

It is a causal convolution over the last eight seconds. It has no other memory, so it cannot stay wrong.
"""

import functools
import math
from pathlib import Path

import numpy as np

from ...base.arrays import Records, Samples
from ...base.compiling import helper
from ...base.lanes import Lanes, aligned, fused, greater, load_wide, magnitude, store
from ...base.records import Record, array
from .trace import BLOCK_STEPS

READER_FILE = Path(__file__).with_name("reader.npy")
# What the last second and a half showed. Quiet is a readable trace without a QRS complex.
READINGS = 5
COMPLEXES, RUN, WAVES, QUIET, NOISE = range(READINGS)
CLUES, WIDTH, LAYERS, REACH = 24, 32, 4, 3
FRAME_STEPS, FRAMES = 4, 4  # Each filter is tried every FRAME_STEPS, and two tries make a frame.
GLIMPSE = BLOCK_STEPS + CLUES
_KEPT_BLOCKS = 32


class ReaderWeights(Record):
    filters: Samples = array(BLOCK_STEPS, WIDTH)
    mixing: Samples = array(FRAMES * WIDTH + CLUES, WIDTH)
    mixing_bias: Samples = array(WIDTH)
    layers: Samples = array(LAYERS, REACH * WIDTH, WIDTH)  # Layer n looks back in strides of 2**n blocks.
    layer_biases: Samples = array(LAYERS, WIDTH)
    verdict: Samples = array(WIDTH, READINGS)
    verdict_bias: Samples = array(READINGS)


class Reader(Record):
    wave: Samples = array(2 * BLOCK_STEPS)  # The block before, then the newest.
    clues: Samples = array(CLUES)
    blocks: int
    frames: Samples = array(FRAMES * WIDTH)
    kept: Samples = array(LAYERS, _KEPT_BLOCKS, WIDTH)  # Each layer's latest inputs.
    sums: Samples = array(WIDTH)
    chances: Samples = array(READINGS)


@functools.cache
def trained_reader() -> Records:
    return aligned(np.load(READER_FILE).view(ReaderWeights.dtype))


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
def read(reader: Reader, net: ReaderWeights) -> None:
    """Take in the newest block and its clues, and set the chance of each reading."""
    sums, kept, now = reader.sums, reader.kept, reader.blocks % _KEPT_BLOCKS
    reader.blocks += 1
    # How strongly each filter answers. The answer's sign is dropped, and with it the lead's.
    for frame in range(FRAMES):
        first, second = (2 * frame + 1) * FRAME_STEPS, (2 * frame + 2) * FRAME_STEPS
        strength = magnitude(_product(reader.wave[first : first + BLOCK_STEPS], net.filters, 0))
        strength += magnitude(_product(reader.wave[second : second + BLOCK_STEPS], net.filters, 0))
        store(reader.frames, frame * WIDTH, strength)
    mixed = load_wide(net.mixing_bias, 0, WIDTH) + _product(reader.frames, net.mixing, 0)
    flowing = greater(mixed + _product(reader.clues, net.mixing, FRAMES * WIDTH), 0)
    for layer in range(LAYERS):
        store(kept, (layer, now, 0), flowing)
        answer = _row(net.layer_biases, layer)
        for back in range(REACH):
            then = (now - (back << layer)) % _KEPT_BLOCKS
            answer += _product(kept[layer, then], net.layers[layer], back * WIDTH)
        flowing += greater(answer, 0)
    store(sums, 0, flowing)

    chances, most, total = reader.chances, -math.inf, 0.0
    scores = load_wide(net.verdict_bias, 0, READINGS)
    for j in range(WIDTH):
        scores += sums[j] * load_wide(net.verdict, (j, 0), READINGS)
    store(chances, 0, scores)
    for k in range(READINGS):
        most = max(most, chances[k])
    for k in range(READINGS):
        chances[k] = math.exp(chances[k] - most)
        total += chances[k]
    for k in range(READINGS):
        chances[k] /= total
