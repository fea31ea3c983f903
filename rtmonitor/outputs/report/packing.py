"""Numbers, packed small for the viewer. Its unpacking.js reads these forms."""

import base64
import zlib
from collections.abc import Mapping, Sequence

import numpy as np

from ...base.arrays import Floats
from ...base.columns import Column

ROWS_PER_BLOCK = 4096
_LARGEST_WHOLE = 2.0**52
"""A float holds the step between any two whole numbers up to this size exactly."""


def _packed(planes: bytes, strategy: int) -> bytes:
    packer = zlib.compressobj(zlib.Z_BEST_SPEED, strategy=strategy)
    return base64.b64encode(packer.compress(planes) + packer.flush())


def _planes(text: str | bytes, count: int) -> np.ndarray:
    return np.frombuffer(zlib.decompress(base64.b64decode(text)), np.uint8).reshape(count, -1)


def pack_columns(columns: Floats, decimals: list[int]) -> str:
    """One row for each column. Each value becomes its step from the last known one, as a whole number.

    Small whole numbers have many zero bytes, and like bytes are put side by side.
    """
    steps = np.full(columns.shape, np.nan, "<f8")
    for row, (values, places) in enumerate(zip(columns, decimals, strict=True)):
        is_known = np.isfinite(values)
        whole = np.rint(values[is_known] * 10.0**places).clip(-_LARGEST_WHOLE, _LARGEST_WHOLE)
        steps[row, is_known] = np.diff(whole, prepend=0)
    return _packed(steps.view(np.uint8).reshape(-1, 8).T.tobytes(), zlib.Z_DEFAULT_STRATEGY).decode()


def unpack_columns(text: str, decimals: list[int]) -> Floats:
    steps = np.frombuffer(_planes(text, 8).T.tobytes(), "<f8").reshape(len(decimals), -1)
    whole = np.where(np.isnan(steps), np.nan, np.nancumsum(steps, axis=1))
    return np.asarray(whole / 10.0 ** np.array(decimals)[:, None])


def pack_steps(counts: Floats) -> bytes:
    """Whole numbers under 16,000 in size, or NaN, as three planes: each step's two bytes, and what is missing."""
    is_missing = np.isnan(counts)
    steps = np.diff(np.where(is_missing, 0, counts), prepend=0).astype(np.int32)
    folded = (steps << 1) ^ (steps >> 31)  # 0, -1, 1, -2 become 0, 1, 2, 3.
    return _packed(np.array([folded & 255, folded >> 8, is_missing], np.uint8).tobytes(), zlib.Z_RLE)


def unpack_steps(text: bytes) -> Floats:
    low, high, is_missing = _planes(text, 3).astype(np.int32)
    folded = low | (high << 8)
    return np.where(is_missing, np.nan, np.cumsum((folded >> 1) ^ -(folded & 1)))


class PackedTable:
    """Rows that are packed as they come."""

    def __init__(self, decimals: Mapping[str, int]) -> None:
        self.names, self.decimals = list(decimals), list(decimals.values())
        self.count = 0
        self._blocks: list[str] = []
        self._waiting: list[Floats] = []
        self._packed_count = 0

    def add(self, columns: Floats) -> None:
        self._waiting.append(columns)
        self.count += columns.shape[1]
        if self.count - self._packed_count >= ROWS_PER_BLOCK:
            self.blocks()

    def blocks(self) -> list[str]:
        if self.count > self._packed_count:
            self._blocks.append(self._pack(np.concatenate(self._waiting, axis=1)))
            self._waiting, self._packed_count = [], self.count
        return self._blocks

    def _pack(self, columns: Floats) -> str:
        return pack_columns(columns, self.decimals)

    def columns(self) -> Floats:
        unpacked = [unpack_columns(block, self.decimals) for block in self.blocks()]
        return np.concatenate([np.empty((len(self.names), 0)), *unpacked], axis=1)


class PackedBeats(PackedTable):
    """Columns of beats.csv with fewer decimals.

    The other decimals are cut off, not rounded. The viewer rounds again, and rounding twice can change a digit.
    """

    def __init__(self, columns: Sequence[Column], decimals: Mapping[str, int]) -> None:
        super().__init__(decimals)
        file_decimals = {column.name: column.decimals for column in columns}
        self._file_scales = 10.0 ** np.array([file_decimals[name] for name in self.names])[:, None]

    def _pack(self, columns: Floats) -> str:
        scales = 10.0 ** np.array(self.decimals)[:, None]
        as_in_file = np.rint(columns * self._file_scales)
        return super()._pack(np.trunc(as_in_file / (self._file_scales / scales)) / scales)
