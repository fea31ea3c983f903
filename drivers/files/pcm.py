"""Packed integer samples, as the binary formats store them."""

from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from rtmonitor.base.arrays import Bytes, Samples
from rtmonitor.base.errors import InputError

BLOCK_BYTES = 1 << 20


def read_exactly(file: BinaryIO, count: int) -> bytes:
    data = file.read(count)
    if len(data) < count:
        raise InputError("the file ends early; copy it again")
    return data


def record_blocks(path: Path, offset: int, record_bytes: int, count: int) -> Iterator[Bytes]:
    """Records of one size, a block of them at a time, one in each row."""
    step = max(BLOCK_BYTES // record_bytes, 1)
    with path.open("rb") as file:
        file.seek(offset)
        for at in range(0, count, step):
            data = read_exactly(file, min(step, count - at) * record_bytes)
            yield np.frombuffer(data, np.uint8).reshape(-1, record_bytes)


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
