"""The steady part of a phase, cut into stretches of one length so that phases of any length can be compared."""

import copy
from collections import Counter

import numpy as np

from ..base.arrays import Bytes, Floats
from ..base.events import CORRECTED
from ..base.summaries import BreathingFigures, Figures, SteadySummary
from ..config.settings import Config
from ..indices.stretch import STEADY_HRV_COLUMNS, Stretch
from .phase_breathing import unknown_breathing

SHORTEST_SHARE = 2 / 3
"""Of `steady.stretch_s`: a phase that falls short by no more still gives one stretch."""
LEAST_KNOWN_SHARE = 0.5
"""Of the time used. Only the fastest stretches may have enough beats for a figure, and they cannot stand for all."""
_NAMES = tuple(column.name for column in STEADY_HRV_COLUMNS)


class _Means:
    """Each stretch counts by the time that it adds to those before it."""

    def __init__(self) -> None:
        self.stretches = self.rejected = 0
        self.length_s = self.used_s = self.corrected_s = 0.0
        self.sums, self.weights_s = Counter[str](), Counter[str]()
        self.reasons: dict[str, str] = {}

    def add(self, config: Config, nn_ms: Floats, flags: Bytes, new_s: float) -> None:
        stretch = Stretch(config, STEADY_HRV_COLUMNS)
        stretch.add(nn_ms, flags)
        figures, remarks = stretch.hrv()
        if stretch.unusable():
            self.rejected, self.reasons = self.rejected + 1, remarks | self.reasons
            return
        self.stretches, self.reasons = self.stretches + 1, self.reasons | remarks
        self.length_s += float(nn_ms.sum()) / 1000
        self.used_s += new_s
        self.corrected_s += new_s * stretch.share(CORRECTED)
        known = {name: value for name, value in figures.items() if value is not None}
        self.sums.update({name: new_s * value for name, value in known.items()})
        self.weights_s.update(dict.fromkeys(known, new_s))

    def figures(self) -> Figures:
        known = {name for name, time_s in self.weights_s.items() if time_s >= LEAST_KNOWN_SHARE * self.used_s}
        return {name: self.sums[name] / self.weights_s[name] if name in known else None for name in _NAMES}


class SteadyStretches:
    """They follow each other, and the last reaches back from the phase's end. Gaps add nothing to their length."""

    def __init__(self, config: Config, start_s: float) -> None:
        self.start_s = start_s
        self._config, self._stretch_ms = config, 1000 * config.steady.stretch_s
        self._means = _Means()
        self._nn_ms, self._flags = np.empty(0), np.empty(0, np.uint8)
        """The last whole stretch, and the intervals since."""
        self._taken = 0

    def _count_to_fill(self, nn_ms: Floats) -> int:
        return int(nn_ms.cumsum().searchsorted(self._stretch_ms)) + 1

    def add(self, time_s: Floats, nn_ms: Floats, flags: Bytes) -> None:
        first = int(time_s.searchsorted(self.start_s))
        self._nn_ms = np.concatenate((self._nn_ms, nn_ms[first:]))
        self._flags = np.concatenate((self._flags, flags[first:]))
        while (count := self._count_to_fill(self._nn_ms[self._taken :])) <= len(self._nn_ms) - self._taken:
            self._nn_ms, self._flags = self._nn_ms[self._taken :], self._flags[self._taken :]
            self._taken, whole_ms = count, self._nn_ms[:count]
            self._means.add(self._config, whole_ms, self._flags[:count], float(whole_ms.sum()) / 1000)

    def summary(self, mean: Figures, breathing: BreathingFigures) -> SteadySummary:
        """Of all that was added so far. The arguments are those of the rows since `start_s`."""
        means, rest_ms = copy.deepcopy(self._means), float(self._nn_ms[self._taken :].sum())
        shortest_ms = SHORTEST_SHARE * self._stretch_ms
        if rest_ms and self._nn_ms.sum() >= shortest_ms:
            last = slice(-self._count_to_fill(self._nn_ms[::-1]), None)
            means.add(self._config, self._nn_ms[last], self._flags[last], rest_ms / 1000)
        too_short = (
            f"too short: {rest_ms / 1000:.0f} s of steady intervals, and needs {shortest_ms / 1000:.0f} s"
        )
        figures = means.figures()
        remarks = {name: means.reasons.get(name, too_short) for name in _NAMES if figures[name] is None}
        return SteadySummary(
            start_s=self.start_s,
            stretches=means.stretches,
            rejected=means.rejected,
            stretch_s=means.length_s / means.stretches if means.stretches else None,
            used_s=means.used_s,
            corrected_share=means.corrected_s / means.used_s if means.stretches else None,
            remark=remarks.get("mean_nn_ms", ""),
            hrv=figures,
            hrv_remarks=remarks,
            mean=mean if means.stretches else dict.fromkeys(mean),
            **(breathing if means.stretches else unknown_breathing(remarks["mean_nn_ms"])),  # type: ignore[typeddict-item]
        )
