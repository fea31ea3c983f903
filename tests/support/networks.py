"""The three networks in plain array code. The training runs this code, and the tests compare the kernels with it."""

from collections.abc import Mapping, Sequence
from types import ModuleType
from typing import Any

import numpy as np

from rtmonitor.base.arrays import Samples
from rtmonitor.base.records import Record
from rtmonitor.beats.ecg import rhythm_classifier as net
from rtmonitor.beats.ecg.trace import BLOCK_STEPS


def parts_of(weights: Record) -> dict[str, Any]:
    """Views of its arrays, by name."""
    return {name: getattr(weights, name) for name in weights.dtype.names or ()}


def dense_layers(parts: Sequence[Samples], features: Samples) -> tuple[list[Samples], Samples]:
    """From each layer's weights and bias in turn: each layer's input, and the log odds."""
    inputs = [features]
    for weights, bias in zip(parts[:-2:2], parts[1:-2:2], strict=True):
        inputs.append(np.maximum(inputs[-1] @ weights + bias, 0))
    return inputs, inputs[-1] @ parts[-2] + parts[-1]


def earlier(values: Any, blocks: int, xp: ModuleType) -> Any:
    """For examples by blocks by features: the values of so many blocks before."""
    return xp.pad(values, ((0, 0), (blocks, 0), (0, 0)))[:, : values.shape[1]]


def rhythm_scores(parts: Mapping[str, Any], input_frames: Any, xp: ModuleType = np) -> Any:
    """Their softmax gives the class probabilities. `xp` is numpy or jax.numpy."""
    wave, features = input_frames[..., :BLOCK_STEPS], input_frames[..., BLOCK_STEPS:]
    wave = xp.concatenate([earlier(wave, 1, xp), wave], axis=-1)
    starts = range(net.FILTER_STRIDE_STEPS, BLOCK_STEPS + 1, net.FILTER_STRIDE_STEPS)
    shifted = [xp.pad(parts["filters"], ((start, BLOCK_STEPS - start), (0, 0))) for start in starts]
    responses = sum(xp.abs(wave @ xp.hstack(shifted[half::2])) for half in (0, 1))
    mixed = xp.concatenate([responses, features], axis=-1) @ parts["mixing"] + parts["mixing_bias"]
    state = xp.where(mixed > 0, mixed, 0)
    for layer in range(net.LAYERS):
        seen = xp.concatenate([earlier(state, back << layer, xp) for back in range(net.REACH)], axis=-1)
        answer = seen @ parts["layers"][layer] + parts["layer_biases"][layer]
        state = state + xp.where(answer > 0, answer, 0)
    return state @ parts["output"] + parts["output_bias"]
