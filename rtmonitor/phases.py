"""The phases into which markers divide a test, and each one's figures."""

import bisect
import math
from collections import deque
from typing import Any

import numpy as np

from .arrays import Floats, Ints
from .compiled import kernel
from .events import LABEL_NAMES, Column
from .rows import Finished

FIGURES = (
    "hr_bpm",
    "rmssd_ms",
    "sdnn_ms",
    "dfa_alpha1",
    "lf_hf",
    "pfd_64",
    "pfd_256",
    "pfd_1024",
    "idle",
    "lle",
)
MAX_PHASES = 10_000
# Pavlov's figures need a steady stretch of up to 500 intervals, chosen from this many at a phase's end.
KEPT_INTERVALS = 2000
MAX_PHASES_KEEPING_INTERVALS = 50
_COUNT, _SUM, _LOWEST, _HIGHEST = range(4)


@kernel
def _tally(values: Floats, columns: Ints, label_column: int, totals: Floats, labels: Ints) -> None:
    for row in range(len(values)):
        labels[int(values[row, label_column])] += 1
        for figure in range(len(columns)):
            value = values[row, columns[figure]]
            if not np.isnan(value):
                first = totals[figure, _COUNT] == 0
                totals[figure, _COUNT] += 1
                totals[figure, _SUM] += value
                totals[figure, _LOWEST] = value if first else min(totals[figure, _LOWEST], value)
                totals[figure, _HIGHEST] = value if first else max(totals[figure, _HIGHEST], value)


class Phase:
    def __init__(self, label: str, stage: str, start_s: float, keeps_intervals: bool) -> None:
        self.label, self.stage, self.start_s = label, stage, start_s
        self.totals = np.zeros((len(FIGURES), 4))
        self.labels = np.zeros(len(LABEL_NAMES), np.int64)
        self.nn_ms: deque[float] = deque(maxlen=KEPT_INTERVALS if keeps_intervals else 0)

    def means(self) -> dict[str, float | None]:
        return {
            name: total / count if count else None
            for name, (count, total, _, _) in zip(FIGURES, self.totals.tolist(), strict=True)
        }


class Phases:
    def __init__(self, columns: tuple[Column, ...], first_stage: str, with_cosine: bool) -> None:
        names = [column.name for column in columns]
        self._columns = np.array([names.index(name) for name in FIGURES], np.int64)
        self._label_column = names.index("label")
        self._with_cosine = with_cosine
        self._phases = [Phase("baseline", first_stage, 0.0, with_cosine)]
        self._starts_s = [-math.inf]
        self._baseline = 0

    @property
    def current(self) -> Phase:
        return self._phases[-1]

    def begin(self, label: str, stage: str, start_s: float, is_baseline: bool) -> None:
        if len(self._phases) >= MAX_PHASES:
            return
        start_s = max(start_s, self.current.start_s)
        keeps_intervals = self._with_cosine and len(self._phases) < MAX_PHASES_KEEPING_INTERVALS
        self._phases.append(Phase(label, stage, start_s, keeps_intervals))
        self._starts_s.append(start_s)
        if is_baseline:
            self._baseline = len(self._phases) - 1

    def add(self, finished: Finished) -> None:
        """Rows come a little late, so the first of them may belong to an earlier phase."""
        values, time_s = finished.beats.values, finished.beats["time_s"]
        end = len(values)
        first = bisect.bisect_right(self._starts_s, time_s[0]) - 1
        nn_end = len(finished.nn_ms)
        for number in range(len(self._phases) - 1, first - 1, -1):
            phase, start_s = self._phases[number], self._starts_s[number]
            start = 0 if number == first else int(time_s.searchsorted(start_s))
            _tally(values[start:end], self._columns, self._label_column, phase.totals, phase.labels)
            if self._with_cosine:
                nn_start = 0 if number == first else int(finished.nn_time_s.searchsorted(start_s))
                phase.nn_ms.extend(finished.nn_ms[nn_start:nn_end].tolist())
                nn_end = nn_start
            end = start

    def label_counts(self) -> dict[str, int]:
        return dict(zip(LABEL_NAMES, np.sum([p.labels for p in self._phases], axis=0).tolist(), strict=True))

    def _resting(self) -> Phase:
        """The baseline phase, or the first after it that has beats, if the test began with a marker."""
        return next((phase for phase in self._phases[self._baseline :] if phase.labels.any()), self.current)

    def changes(self, phase: Phase) -> dict[str, float | None]:
        resting = self._resting().means()
        return {
            name: None if mean is None or (rest := resting[name]) is None else mean - rest
            for name, mean in phase.means().items()
        }

    def summary(self, end_s: float) -> list[dict[str, Any]]:
        rows = []
        resting = self._resting()
        for phase, phase_end_s in zip(self._phases, [*self._starts_s[1:], end_s], strict=True):
            beats = int(phase.labels.sum())
            if phase_end_s <= phase.start_s and not beats and phase is not self.current:
                continue
            count, _, lowest_bpm, highest_bpm = phase.totals[FIGURES.index("hr_bpm")].tolist()
            rows.append(
                {
                    "label": phase.label,
                    "stage": phase.stage,
                    "start_s": phase.start_s,
                    "end_s": max(phase_end_s, phase.start_s),
                    "is_baseline": phase is resting,
                    "beats": beats,
                    "corrected_share": 1 - int(phase.labels[0]) / beats if beats else None,
                    "min_hr_bpm": lowest_bpm if count else None,
                    "max_hr_bpm": highest_bpm if count else None,
                    "mean": phase.means(),
                    "change": self.changes(phase),
                }
            )
            if phase.nn_ms and phase.stage != "recovery":
                from .chaos.pavlov import steady_figures

                rows[-1]["cosine"] = steady_figures(np.array(phase.nn_ms))
        return rows


def cosine_response(phases: list[dict[str, Any]]) -> dict[str, Any]:
    """Whether Pavlov's exponent rose or fell from rest to the first load that has one."""

    def first(stage: str) -> dict[str, Any] | None:
        found = [phase["cosine"] for phase in phases if phase["stage"] == stage and "cosine" in phase]
        return next(
            (f for f in found if f["cosine_lle_bits_per_beat"] is not None), found[0] if found else None
        )

    rest, load = first("rest"), first("load")
    before, after = ((figures or {}).get("cosine_lle_bits_per_beat") for figures in (rest, load))
    direction = None if before is None or after is None else "rose" if after > before else "fell"
    comparable = bool(rest and load and rest["comparable"] and load["comparable"])
    return {"rest": rest, "load": load, "exponent": direction, "comparable": comparable}
