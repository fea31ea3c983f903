"""Named arrays as tables: those of one length, in one structure, stand side by side."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from rtmonitor.base.arrays import Floats
from rtmonitor.base.errors import InputError
from rtmonitor.sources import SourceOptions, StoredSource
from rtmonitor.sources.channels import is_anonymous, squashed
from rtmonitor.sources.refusals import reworded
from rtmonitor.sources.units import known_unit

from ..base import CHUNK_SAMPLES
from ..limits import MAX_CHANNELS, check_limit
from ..table import series
from ..table.choice import open_tables
from ..table.delimiters import CellKind
from ..table.tables import CarryOver, Hints, Rows, Table

_RATE = re.compile(
    r"(ecg)?(fs|sr|sf|srate|sfreq|sampl(e|ing)?(rate|freq|frequency))(ecg)?(hz)?|(rate|freq)?hz"
)
_STEP = re.compile(r"dt|interval|sampl(e|ing)(interval|period)")
_LABELS = re.compile(r"(ch|chan|channel|col|column|sig|signal)?(label|name|title)s?|channels|columns|leads")
_UNITS = re.compile(r"units?")
_SHORTEST_SERIES = 10
MOST_CELLS = 300
"""More cells than this are a list of events, and no channels."""


@dataclass(frozen=True)
class Array:
    """Numbers in at most two dimensions, which may still be on disk."""

    shape: tuple[int, int]
    read: Callable[[Any], np.ndarray]
    """Takes a pair of indexes or slices."""

    def whole(self) -> Floats:
        return np.asarray(self.read(np.s_[:, :]), np.float64)

    @property
    def length(self) -> int:
        return max(self.shape)

    def series(self, index: int, start: int, stop: int) -> Floats:
        """Part of one of the series that run along its longer side."""
        where = np.s_[start:stop, index] if self.shape[0] >= self.shape[1] else np.s_[index, start:stop]
        with np.errstate(over="ignore", invalid="ignore"):
            return np.array(self.read(where), np.float64)


Variables = dict[str, Array | list[str] | None]
"""By their full names, in which a dot follows the name of a structure. None is an object that cannot be read."""


def flat_shape(shape: tuple[int, ...]) -> tuple[int, int] | None:
    """The shape in two dimensions; None if it is empty or has more."""
    sides = list(shape) if len(shape) <= 2 else [side for side in shape if side != 1]
    rows, columns, *_ = *sides, 1, 1
    return (rows, columns) if len(sides) <= 2 and all(shape) else None


def in_memory(name: str, value: np.ndarray, depth: int = 0) -> Variables:
    """An array's numbers or texts, with its fields and cells as variables of their own."""
    kind = value.dtype.kind
    found: Variables = {}
    if type(value).__name__ == "MatlabOpaque":  # SciPy gives only its handle, and often its name inside that.
        own = value.flat[0][0] if name == "None" and value.size else None
        return {own.decode(errors="replace") if isinstance(own, bytes) else name: None}
    if kind in "US":
        texts = value.ravel().tolist()
        return {
            name: [(text.decode(errors="replace") if kind == "S" else text).strip("\0 ") for text in texts]
        }
    if kind in "biuf" and (shape := flat_shape(value.shape)):
        return {name: Array(shape, value.reshape(shape).__getitem__)}
    if depth < 16 and value.dtype.names:
        for part in value.dtype.names:
            found |= in_memory(f"{name}.{part}".lstrip("."), value[part], depth + 1)
    elif depth < 16 and kind == "O" and value.size <= MOST_CELLS:
        for at, cell in enumerate(value.ravel(order="F")):
            if isinstance(cell, np.ndarray):
                found |= in_memory(f"{name}_{at + 1}" if value.size > 1 else name, cell, depth + 1)
        found = as_texts(name, found) if value.size > 1 else found
    return found


def as_texts(name: str, cells: Variables) -> Variables:
    """Cells that each hold one text are one list of texts."""
    texts = ["".join(cell) for cell in cells.values() if isinstance(cell, list) and len(cell) <= 1]
    return {name: texts} if texts and len(texts) == len(cells) else cells


@dataclass
class ArrayTable(Table):
    columns: list[tuple[Array, int]] = field(kw_only=True)

    def rows(self) -> Iterator[Rows]:
        carry_over = CarryOver()
        length = self.columns[0][0].length
        for start in range(0, length, CHUNK_SAMPLES):
            yield _ArrayRows(self, carry_over, start, min(start + CHUNK_SAMPLES, length), length)


class _ArrayRows(Rows):
    def __init__(self, table: ArrayTable, carry_over: CarryOver, start: int, stop: int, length: int) -> None:
        super().__init__(table, carry_over, stop / length)
        self._columns, self._start, self._stop = table.columns, start, stop

    def __len__(self) -> int:
        return self._stop - self._start

    def _numbers(self, index: int) -> Floats:
        array, own_index = self._columns[index]
        return array.series(own_index, self._start, self._stop)


def _settings(variables: Variables) -> Variables:
    """The variables that may give a rate, labels or units for others."""
    return {
        name: value
        for name, value in variables.items()
        if any(each.fullmatch(squashed(name.split(".")[-1])) for each in (_RATE, _STEP, _LABELS, _UNITS))
    }


def _beside(variables: Variables, name: str, wanted: re.Pattern[str]) -> list[Array | list[str] | None]:
    """The variables with such a name that are in the nearest structure around this one."""
    parts = name.split(".")
    for depth in range(len(parts), -1, -1):
        if found := [
            value
            for other, value in variables.items()
            if other.split(".")[:-1] == parts[:depth] and wanted.fullmatch(squashed(other.split(".")[-1]))
        ]:
            return found
    return []


def _rate_hz(variables: Variables, name: str) -> float | None:
    """None if the file states none, or several."""
    for pattern, power in ((_RATE, 1), (_STEP, -1)):
        values = [value for value in _beside(variables, name, pattern) if isinstance(value, Array)]
        stated = {
            float(each) for value in values if value.length <= MAX_CHANNELS for each in value.whole().flat
        }
        if len(stated) == 1 and 1e-9 < (value := stated.pop()) < 1e9:
            return float(value**power)
    return None


def _names(variables: Variables, name: str, array: Array) -> list[str]:
    """One for each of the array's series: from a list of labels beside it, or else after the array."""
    count = min(array.shape)
    for labels in _beside(variables, name, _LABELS):
        if (
            isinstance(labels, list)
            and len(labels) == count
            and is_anonymous(name.rpartition(".")[2].rstrip("s"))
        ):
            return labels
    # In `ecg.data`, the structure's name is the telling one.
    own = next(
        (part for part in name.split(".")[::-1] if not is_anonymous(part.rstrip("s"))),
        name.rpartition(".")[2],
    )
    if count == 1:
        return [own]
    # A matrix named `rr` or `ecg` may hold the times as well.
    is_time = [series.rises(array.series(index, 0, 2000)) for index in range(count)]
    names = [own if count - sum(is_time) == 1 else f"{own} {at + 1}" for at in range(count)]
    return ["" if is_time[at] or not own else names[at] for at in range(count)]


def _tables(path: Path, format_name: str, variables: Variables, arrays: dict[str, Array]) -> list[Table]:
    """One for each group of arrays that share their structure, length and rate."""
    # Beside a long series, a few numbers are settings.
    shortest = min(_SHORTEST_SERIES, max(array.length for array in arrays.values()))
    settings = _settings(variables)
    groups: dict[tuple[str, int, float | None], list[str]] = defaultdict(list)
    for name, array in arrays.items():
        if array.length >= shortest:
            groups[name.rpartition(".")[0], array.length, _rate_hz(settings, name)].append(name)
    count = sum(min(arrays[name].shape) for group in groups.values() for name in group)
    check_limit(count, MAX_CHANNELS, "columns")
    tables: list[Table] = []
    for (_, _, rate_hz), group in groups.items():
        names = [own for name in group for own in _names(settings, name, arrays[name])]
        stated = _beside(settings, group[0], _UNITS)
        units = {known_unit(text) for texts in stated if isinstance(texts, list) for text in texts}
        hints = Hints(format_name, rate_hz, units.pop() if len(units) == 1 else None)
        selectors = (("variable", group[0].replace(",", " ")),) if len(groups) > 1 else ()
        columns = [(arrays[name], index) for name in group for index in range(min(arrays[name].shape))]
        kinds = [CellKind.NUMBER] * len(names)
        tables.append(ArrayTable(path, names, kinds, hints, selectors=selectors, columns=columns))
    return tables


def open_variables(
    path: Path, format_name: str, variables: Variables, options: SourceOptions
) -> StoredSource:
    check_limit(len(variables), 4 * MAX_CHANNELS, "variables")
    arrays = {name: each for name, each in variables.items() if isinstance(each, Array) and each.length > 1}
    objects = ", ".join(f"'{name}'" for name, each in variables.items() if each is None)
    unread = f"MATLAB objects, such as tables, cannot be read: {objects}" if objects else ""
    if not arrays:
        cause = unread or "it holds no series of numbers"
        raise InputError(f"{cause}; save the ECG or the intervals as a plain vector or matrix")
    tables = _tables(path, format_name, variables, arrays)
    if not unread:
        return open_tables(tables, options)
    try:
        source = open_tables(tables, options)
    except InputError as error:
        raise reworded(error, f"{unread}; of the rest, {error}") from None
    source.info.warn(unread)
    return source
