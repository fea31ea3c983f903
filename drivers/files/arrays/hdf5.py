"""HDF5 files: those of OpenSignals, MATLAB 7.3, and any other that holds a heart's signal.

OpenSignals' digital inputs and events are not read.
"""

import math
import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from rtmonitor.sources import SourceOptions, StoredSource

from ..base import library_errors
from ..limits import MAX_CHANNELS, MAX_RECORD_BYTES, MAX_UNPACKED_BYTES, check_limit, check_unpacked
from ..table.choice import open_tables
from ..table.delimiters import CellKind
from ..table.tables import Hints, Table
from .variables import (
    MOST_CELLS,
    Array,
    ArrayTable,
    Variables,
    as_texts,
    flat_shape,
    in_memory,
    open_variables,
)

_SMALL_VALUES = 4096
_DEEPEST = 8


class _Walk:
    """Collects a file's data sets and attributes. Links and data in other files are not followed."""

    def __init__(self, path: Path, is_matlab: bool) -> None:
        self._path, self._is_matlab = path, is_matlab
        self._visits = self._bytes = 0

    def variables(self, item: Any, name: str, depth: int = 0) -> Variables:
        self._visits += 1
        check_limit(self._visits, 4 * MAX_CHANNELS, "variables")
        found: Variables = {}
        for key in () if self._is_matlab else item.attrs:
            with suppress(OSError, TypeError, UnicodeError):  # A type that h5py does not know.
                value = np.asarray(item.attrs[key])
                found |= in_memory(
                    f"{name}.{key}".lstrip("."), value.astype(str) if value.dtype == object else value
                )
        if isinstance(item, h5py.Dataset):
            return self._data_set(item, name, depth) | found
        for key in item if isinstance(item, h5py.Group) and depth < _DEEPEST else ():
            if not key.startswith("#") and isinstance(item.get(key, getlink=True), h5py.HardLink):
                found |= self.variables(item[key], f"{name}.{key.replace('.', '_')}".lstrip("."), depth + 1)
        return found

    def _data_set(self, item: Any, name: str, depth: int) -> Variables:
        if (
            item.external
            or item.is_virtual
            or not (shape := flat_shape(item.shape or ()))
            or item.shape is None
        ):
            return {}
        self._bytes += item.size * item.dtype.itemsize
        check_unpacked(self._bytes, self._path.stat().st_size, MAX_UNPACKED_BYTES)
        check_limit(
            math.prod(item.chunks or ()) * item.dtype.itemsize, 4 * MAX_RECORD_BYTES, "bytes in a chunk"
        )
        if "MATLAB_object_decode" in item.attrs:
            return {name: None}
        if item.attrs.get("MATLAB_empty"):
            return {name: [""]}
        if item.attrs.get("MATLAB_class") in (b"char", "char") and item.size <= MAX_RECORD_BYTES:
            rows = item[()].reshape(shape).T.astype("<u2")
            return {name: [row.tobytes().decode("utf-16-le", "replace").strip("\0 ") for row in rows]}
        if item.size > _SMALL_VALUES:
            parts = {part: item.dtype[part] for part in item.dtype.names or ()} or {"": item.dtype}
            return {
                f"{name}.{part}".rstrip("."): self._on_disk(item.name, part, item.shape)
                for part, dtype in parts.items()
                if dtype.kind in "iuf" and item.ndim <= 2
            }
        if h5py.check_ref_dtype(item.dtype):
            cells: Variables = {}
            for at, target in enumerate(
                item[()].flat if depth < _DEEPEST and item.size <= MOST_CELLS else ()
            ):
                cells |= self.variables(item.file[target], f"{name}_{at + 1}", depth + 1)
            return as_texts(name, cells)
        values = np.asarray(item[()], "S") if h5py.check_string_dtype(item.dtype) else np.asarray(item[()])
        return in_memory(name, values.T if self._is_matlab else values)

    def _on_disk(self, key: str, part: str, shape: tuple[int, ...]) -> Array:
        path, is_turned = self._path, self._is_matlab and len(shape) == 2  # MATLAB stores by column.

        def read(where: Any) -> np.ndarray:
            with library_errors("HDF5"), h5py.File(path, "r", locking=False) as file:
                stored = file[key].fields(part) if part else file[key]
                return np.asarray(stored[where[::-1]].T if is_turned else stored[where[: len(shape)]])

        return Array((shape[1], shape[0]) if is_turned else (shape[0], math.prod(shape[1:])), read)


def read_variables(path: Path, is_matlab: bool = False) -> Variables:
    with library_errors("MATLAB" if is_matlab else "HDF5"), h5py.File(path, "r", locking=False) as file:
        return _Walk(path, is_matlab).variables(file, "")


def _opensignals(path: Path, variables: Variables, device: str) -> Table | None:
    """Each device has a group, with its rate as an attribute and its sensors under `raw`."""

    def text(name: str) -> str:
        return " ".join(found) if isinstance(found := variables.get(name), list) else ""

    raw = {
        name: array
        for name, array in variables.items()
        if isinstance(array, Array) and re.fullmatch(rf"{re.escape(device)}\.raw\.(channel_\d+|nSeq)", name)
    }
    rate = variables[f"{device}.sampling rate"]
    if not raw or not isinstance(rate, Array) or len({array.length for array in raw.values()}) > 1:
        return None
    names = [
        f"{text(f'{name}.label') or name.rpartition('.')[2]} {text(f'{name}.sensor')}".strip() for name in raw
    ]
    hints = Hints("OpenSignals HDF5", float(rate.whole().flat[0]))
    with suppress(ValueError):
        hints.start = datetime.strptime(
            f"{text(f'{device}.date')} {text(f'{device}.time')}", "%Y-%m-%d %H:%M:%S.%f"
        )
    table = ArrayTable(
        path, names, [CellKind.NUMBER] * len(names), hints, columns=[(array, 0) for array in raw.values()]
    )
    if (counter := f"{device}.raw.nSeq") in raw:
        hints.counter_column = list(raw).index(counter)
        # BITalino counts to 16, and biosignalsplux to 65,536.
        table.periods[hints.counter_column] = 16 if raw[counter].series(0, 0, 100).max() < 16 else 1 << 16
    return table


def open_hdf5(path: Path, options: SourceOptions) -> StoredSource:
    variables = read_variables(path)
    devices = [name.removesuffix(".sampling rate") for name in variables if name.endswith(".sampling rate")]
    tables = {device: table for device in devices if (table := _opensignals(path, variables, device))}
    if not tables:
        return open_variables(path, "HDF5", variables, options)
    for device, table in tables.items():
        table.selectors = (("device", device),) if len(tables) > 1 else ()
    return open_tables(list(tables.values()), options)
