"""Packed integer samples, as the binary formats store them."""

from typing import BinaryIO

import numpy as np

from rtmonitor.arrays import Samples
from rtmonitor.errors import InputError

BLOCK_BYTES = 1 << 20


def read_exactly(file: BinaryIO, count: int) -> bytes:
    data = file.read(count)
    if len(data) < count:
        raise InputError("the file ends early; copy it again")
    return data


def int24(data: np.ndarray) -> np.ndarray:
    """Little-endian signed 24-bit values from their bytes."""
    wide = np.zeros((data.size // 3, 4), np.uint8)
    wide[:, 1:] = data.reshape(-1, 3)
    return np.asarray(wide.view("<i4").ravel() >> 8)


def int12(data: np.ndarray) -> np.ndarray:
    """WFDB format 212: two values in three bytes, the middle one holding both high nibbles."""
    triples = np.append(data, np.zeros(-len(data) % 3, np.uint8)).reshape(-1, 3)
    low, shared, other_low = (triples[:, column].astype(np.int16) for column in range(3))
    pairs = np.empty((len(triples), 2), np.int16)
    pairs[:, 0] = (shared << 12 >> 4) | low
    pairs[:, 1] = (shared >> 4 << 12 >> 4) | other_low
    return pairs.ravel()


def physical(digital: np.ndarray, baseline: float, gain: float, missing: int | None = None) -> Samples:
    with np.errstate(over="ignore"):
        samples: Samples = ((digital - float(baseline)) / gain).astype(np.float32)
    if missing is not None:
        samples[digital == missing] = np.nan
    return samples
