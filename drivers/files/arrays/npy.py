"""NumPy's .npy and .npz. Pickles are never loaded, since loading one can run any code."""

import math
from pathlib import Path

import numpy as np

from rtmonitor.base.errors import InputError
from rtmonitor.sources import SourceOptions, StoredSource

from ..base import library_errors
from ..limits import check_complete, first_bytes
from ..unpacking import open_unpacked, unzip
from .variables import Array, Variables, flat_shape, in_memory, open_variables

_SMALL_BYTES = 1 << 20


def _variables(path: Path, name: str) -> Variables:
    with path.open("rb") as file, library_errors("NumPy"):
        is_first_version = np.lib.format.read_magic(file) == (1, 0)
        read_header = (
            np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
        )
        shape, _, dtype = read_header(file)
        if dtype.hasobject:
            raise InputError(
                "it holds pickled Python objects, which are unsafe to load; save a plain array of numbers"
            )
        size = path.stat().st_size
        check_complete(size, file.tell() + math.prod(shape) * dtype.itemsize)
        if size < _SMALL_BYTES:
            return in_memory(name, np.load(path, allow_pickle=False)) if dtype.itemsize else {}
    if not (flat := flat_shape(shape)):
        return {}

    def on_disk(part: str) -> Array:
        def read(where: object) -> np.ndarray:
            # Mapped afresh each time, so that the pages read so far do not stay in memory.
            mapped = np.load(path, "r", allow_pickle=False)
            return np.array((mapped[part] if part else mapped).reshape(flat)[where])

        return Array(flat, read)

    parts = {part: dtype[part] for part in dtype.names} if dtype.names else {"": dtype}
    return {f"{name}.{part}".strip("."): on_disk(part) for part, own in parts.items() if own.kind in "biuf"}


def open_numpy(path: Path, options: SourceOptions) -> StoredSource:
    def open_parts(folder: Path) -> StoredSource:
        found = [_variables(file, file.stem) for file in unzip(path, folder)]
        return open_variables(
            path, "NumPy", {name: each for part in found for name, each in part.items()}, options
        )

    if first_bytes(path, 2) == b"PK":
        return open_unpacked(path, open_parts, is_folder=True)
    return open_variables(path, "NumPy", _variables(path, ""), options)
