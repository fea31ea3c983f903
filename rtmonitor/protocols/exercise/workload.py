"""Where a test's load comes from. A measured signal comes first, then the labels, then the steps in the settings."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats
from ...base.load import LoadTrace
from ...base.text import printable
from ...config.protocols import ExerciseSettings
from .load_labels import StatedLoad

MAX_STEPS = 1000


class StepStart(NamedTuple):
    time_s: float
    label: str
    load: float
    """NaN if it is not stated."""
    is_break: bool = False


class Workload:
    def __init__(self, settings: ExerciseSettings) -> None:
        self.measured: LoadTrace | None = None
        self._labelled: LoadTrace | None = None
        self._settings, self._planned_loads = settings, settings.planned_loads(MAX_STEPS)
        self._planned = LoadTrace(settings.load_unit) if self._planned_loads else None
        self._named: deque[StepStart] = deque(maxlen=MAX_STEPS)
        self._other_unit_label = ""
        self._has_run_out = False
        """Whether a bout went on for long after the last planned step began."""

    @property
    def trace(self) -> LoadTrace | None:
        return self.measured or self._labelled or self._planned

    @property
    def labelled_unit(self) -> str:
        return self._labelled.unit if self._labelled else ""

    def at(self, time_s: Floats) -> Floats:
        """A weaker source holds until a stronger one gives its first value, unless it has another unit."""
        loads, strongest = np.full(len(time_s), np.nan), self.trace
        for trace in (self._planned, self._labelled, self.measured):
            if trace and strongest and trace.unit == strongest.unit:
                loads = np.where(time_s >= trace.first_s, trace.at(time_s), loads)
        return loads

    def take_label(self, label: str, time_s: float, stated: StatedLoad | None) -> float:
        """The load from here on, which is NaN if the label states none that can be used."""
        load = math.nan
        if stated:
            self._labelled = self._labelled or LoadTrace(stated.unit)
            if stated.unit == self._labelled.unit:
                load = stated.load
            else:
                self._other_unit_label = self._other_unit_label or label
        if self._labelled:
            self._labelled.add([time_s], [load])
            self._labelled.forget_old(time_s)
        return load

    def name_step(self, start: StepStart) -> None:
        last_s = self._named[-1].time_s if self._named else -math.inf
        self._named.append(start._replace(time_s=max(start.time_s, last_s)))

    def named_steps(self, start_s: float, end_s: float) -> list[StepStart]:
        return [step for step in self._named if start_s <= step.time_s <= end_s]

    def planned_steps(self, start_s: float, end_s: float) -> list[StepStart]:
        """A bout's steps by the settings, if those are what gives the load. The last step of a list has no end."""
        if not self._planned or self.trace is not self._planned:
            return []
        s = self._settings
        second_s = start_s + (s.first_step_s or s.step_s)
        times_s = [start_s, *(second_s + number * s.step_s for number in range(len(self._planned_loads) - 1))]
        steps = zip(times_s, self._planned_loads, strict=True)
        return [StepStart(time_s, "", load) for time_s, load in steps if time_s <= end_s]

    def begin_bout(self, start_s: float) -> None:
        if self._planned and (steps := self.planned_steps(start_s, math.inf)):
            self._planned.add([step.time_s for step in steps], [step.load for step in steps])

    def end_bout(self, end_s: float) -> None:
        self.name_step(StepStart(end_s, "", math.nan, is_break=True))
        if self._planned:
            held_s = end_s - self._planned.last_change_s(end_s)
            self._has_run_out |= held_s > 2 * max(self._settings.step_s, self._settings.first_step_s)
            self._planned.end(end_s)
            self._planned.forget_old(end_s)

    def warnings(self) -> list[str]:
        warnings = []
        if self.measured and self._labelled:
            warnings.append("the load is measured, so the loads in the labels are not used beside it")
        elif self._labelled and self._other_unit_label:
            warnings.append(
                f"the labels give the load in {self._labelled.unit}, so that of "
                f"'{printable(self._other_unit_label)}' is not used, nor any other in another unit"
            )
        if self._planned and self.trace is not self._planned:
            source = "is measured" if self.measured else "comes from the labels"
            warnings.append(f"the load {source}, so the steps in the settings are not used beside it")
        elif self._has_run_out and len(self._planned_loads) > 1:
            warnings.append(
                "the load outlasted the steps in the settings, so the last is taken to have gone on"
            )
        return warnings
