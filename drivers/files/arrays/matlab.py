"""MATLAB's .mat files. SciPy reads levels 4 and 5, and h5py reads 7.3."""

import struct
import warnings
import zlib
from pathlib import Path

from rtmonitor.sources import SourceOptions, StoredSource

from ..base import library_errors
from ..lab.signals import open_lab_recording
from ..limits import MAX_ARRAY_BYTES, MAX_CHANNELS, check_complete, check_limit, check_unpacked, first_bytes
from .matlab_exports import known_export
from .variables import Variables, in_memory, open_variables

_HEADER_BYTES, _COMPRESSED = 128, 15


def _check_sizes(path: Path, order: str) -> None:
    """Each variable of level 5 starts with its size, and a compressed one holds the same again."""
    size, at, unpacked, count = path.stat().st_size, _HEADER_BYTES, 0, 0
    with path.open("rb") as file:
        while at < size:
            file.seek(at)
            kind, length = struct.unpack(f"{order}II", file.read(8))
            at, count = at + 8 + length, count + 1
            check_complete(size, at)
            if kind == _COMPRESSED:
                _, length = struct.unpack(f"{order}II", zlib.decompressobj().decompress(file.read(1024), 8))
            unpacked += length
            check_limit(count, 4 * MAX_CHANNELS, "variables")
            check_unpacked(unpacked, size, MAX_ARRAY_BYTES)


def _variables(path: Path) -> Variables:
    head = first_bytes(path, _HEADER_BYTES)
    if head.startswith(b"MATLAB 7.3"):
        from .hdf5 import read_variables  # Each level loads only its own library.

        return read_variables(path, is_matlab=True)
    from scipy.io import loadmat

    check_limit(path.stat().st_size, MAX_ARRAY_BYTES, "bytes")
    found: Variables = {}
    with library_errors("MATLAB"), warnings.catch_warnings(action="ignore"), path.open("rb") as file:
        if head.startswith(b"MATLAB"):
            _check_sizes(path, "<" if head.endswith(b"IM") else ">")
        for name, value in loadmat(file).items():
            if not name.startswith("__") and hasattr(value, "ravel"):
                found |= in_memory(name, value)
    return found


def open_matlab(path: Path, options: SourceOptions) -> StoredSource:
    variables = _variables(path)
    with library_errors("MATLAB"):
        recording = known_export(variables)
    if recording:
        return open_lab_recording(path, recording, options)
    return open_variables(path, "MATLAB", variables, options)
