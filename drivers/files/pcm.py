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
    # The steps work in place, since many large temporary arrays cost more than the arithmetic.
    padded = np.append(data, np.zeros(1 + -len(data) % 3, np.uint8))
    pairs = np.ndarray(len(padded) // 3, "<u4", padded, strides=3).copy()  # Each with a spare fourth byte.
    # Each value moves to the top of its own 16 bits, so that shifting it down again extends its sign.
    second_high = pairs << 16
    second_high &= 0xF000_0000
    pairs <<= 4
    pairs &= 0x0FF0_FFF0
    pairs |= second_high
    values = pairs.view("<i2")
    values >>= 4
    return values


def physical(digital: np.ndarray, baseline: float, gain: float, missing: int | None = None) -> Samples:
    samples = np.empty(digital.shape, np.float32)
    with np.errstate(over="ignore"):
        np.divide(digital - float(baseline), gain, out=samples)
    if missing is not None:
        samples[digital == missing] = np.nan
    return samples
