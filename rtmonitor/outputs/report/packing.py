"""Numbers as the viewer's script reads them. templates/viewer/data.js undoes each of these."""

import base64
import zlib

import numpy as np

from ...base.arrays import Floats


def _packed(planes: bytes, strategy: int) -> bytes:
    packer = zlib.compressobj(strategy=strategy)
    return base64.b64encode(packer.compress(planes) + packer.flush())


def pack_columns(columns: Floats, decimals: list[int]) -> str:
    """One row for each column. Whole numbers have many zero bytes, and like bytes are put side by side."""
    whole = np.rint(columns * 10.0 ** np.array(decimals)[:, None]).astype("<f8", order="C")
    return _packed(whole.view(np.uint8).reshape(-1, 8).T.tobytes(), zlib.Z_DEFAULT_STRATEGY).decode()


def pack_steps(counts: Floats) -> bytes:
    """Whole numbers under 16,000 in size, or NaN, as three planes: each step's two bytes, and what is missing."""
    is_missing = np.isnan(counts)
    steps = np.diff(np.where(is_missing, 0, counts), prepend=0).astype(np.int32)
    folded = (steps << 1) ^ (steps >> 31)  # 0, -1, 1, -2 become 0, 1, 2, 3.
    return _packed(np.array([folded & 255, folded >> 8, is_missing], np.uint8).tobytes(), zlib.Z_RLE)
