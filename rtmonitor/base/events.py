"""What a monitor returns. Beats come in blocks, in which NaN means empty; `rows()` gives None for it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, Literal, NamedTuple

import numpy as np

from .arrays import Bools, Bytes, Floats
from .columns import Column
from .inputs import DeviceStatus, Marker
from .pressure import PressureReading

AlertState = Literal["raised", "cleared", "acknowledged"]
Priority = Literal["high", "medium", "low"]
Kind = Literal["physiological", "technical"]


class Label(IntEnum):
    """The codes in a block's `label` column. Files and messages carry the name in lower case."""

    NORMAL = 0
    ECTOPIC = 1
    MISSED = 2
    EXTRA = 3
    PAUSE = 4
    NOISY = 5
    POST_ECTOPIC = 6


LABEL_NAMES = tuple(label.name.lower() for label in Label)

CORRECTED = 1
"""Flag: this NN interval was mended, not measured."""
AFTER_BREAK = 2
"""Flag: beats were lost or left out between the previous NN interval and this one."""
IN_IRREGULAR_RHYTHM = 4
"""Flag: this NN interval came during `irregular_rhythm`."""
_NO_BYTES = np.empty(0, np.uint8)


class NnSeries(NamedTuple):
    """The corrected intervals, which the indices read."""

    time_s: Floats
    """When each one ends."""
    nn_ms: Floats
    flags: Bytes


@dataclass(slots=True, eq=False)
class Table:
    """A block of rows. `table["rr_ms"]` is one column. Every output gets the same block, so none may change it."""

    columns: tuple[Column, ...]
    values: Floats

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, name: str) -> Floats:
        for index, column in enumerate(self.columns):
            if column.name == name:
                return self.values[:, index]
        raise KeyError(name)

    def only(self, columns: Iterable[Column]) -> "Table":
        """With some of its columns."""
        places = {column.name: place for place, column in enumerate(self.columns)}
        chosen = [places[column.name] for column in columns]
        return Table(tuple(self.columns[place] for place in chosen), self.values.take(chosen, axis=1))

    def rows(self) -> Iterator[dict[str, Any]]:
        names = [column.name for column in self.columns]
        for values in self.values.tolist():
            row = {name: value if value == value else None for name, value in zip(names, values, strict=True)}
            if "label" in row:
                row["label"] = LABEL_NAMES[int(row["label"] or 0)]
            yield row


@dataclass(slots=True, eq=False)
class Detections(Table):
    """Beats as soon as they are found: `time_s`, `emitted_s`, `rr_ms`, `hr_bpm` and `quality`."""


@dataclass(slots=True, eq=False)
class Beats(Table):
    """Finished rows of beats.csv, with labels and indices, up to two beats after their detection."""

    nn: NnSeries = NnSeries(np.empty(0), np.empty(0), _NO_BYTES)  # noqa: RUF009
    breathing_from: Bytes = field(default_factory=lambda: _NO_BYTES)
    """For each of a monitor's rows, as in `base/breathing.py`."""

    @property
    def is_excluded(self) -> Bools:
        """The rows that a reviewer has left out. They alone have no corrected share."""
        return np.isnan(self["corrected_64"])


@dataclass(slots=True, eq=False)
class Estimates(Table):
    """The point-process model between beats, when `narl.step_s` asks for it."""


@dataclass(frozen=True, slots=True)
class Alert:
    """One change in an alarm episode, which `id` names."""

    time_s: float
    id: str
    name: str
    state: AlertState
    priority: Priority
    kind: Kind
    value: float | None
    message: str


Event = Detections | Beats | Estimates | PressureReading | Alert | Marker | DeviceStatus
