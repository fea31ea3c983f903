"""The phases into which markers divide a test, and each one's figures."""

import math
from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np

from ..base.arrays import Bytes, Floats, Ints
from ..base.breathing import LOOK_BACK_S
from ..base.columns import Column, Shown, shown_in
from ..base.compiling import helper, kernel
from ..base.events import LABEL_NAMES, Beats, Label
from ..base.row_layout import BREATHING, LABEL, NN_MS, RR_MS, TIME_S
from ..base.summaries import Figures, PhaseSummary, Totals
from ..indices.stretch import PHASE_HRV_COLUMNS, Hrv, Stretch
from ..protocols.protocol import Protocol
from .phase_breathing import PhaseBreathing
from .phase_pressure import PhasePressure, sinus_intervals_ms
from .segments import joined_beats
from .steady import SteadyStretches

MAX_PHASES_KEEPING_INTERVALS = 50
MAX_WAITING_BLOCKS = 64
_COUNT, _SUM, _LOWEST, _HIGHEST = range(4)


@helper
def usable_time_s(values: Floats, row: int) -> float:
    """The measured time that this row's NN intervals stand for. A mended one may be longer or shorter."""
    label = values[row, LABEL]
    if np.isnan(values[row, NN_MS]) or label == Label.PAUSE.value:
        return 0.0
    # The last part of a split interval has the whole of it, and a first interval may begin before time 0.
    is_split = label == Label.EXTRA.value
    return float(min(values[row, NN_MS if is_split else RR_MS] / 1000, max(values[row, TIME_S], 0.0)))


@kernel
def _tally(values: Floats, columns: Ints, totals: Floats, labels: Ints, usable_s: float) -> float:
    """Returns `usable_s` with these rows added."""
    for row in range(len(values)):
        labels[int(values[row, LABEL])] += 1
        usable_s += usable_time_s(values, row)
        for figure in range(len(columns)):
            value = values[row, columns[figure]]
            if not np.isnan(value):
                first = totals[figure, _COUNT] == 0
                totals[figure, _COUNT] += 1
                totals[figure, _SUM] += value
                totals[figure, _LOWEST] = value if first else min(totals[figure, _LOWEST], value)
                totals[figure, _HIGHEST] = value if first else max(totals[figure, _HIGHEST], value)
    return usable_s


class Tally:
    """What the rows of a span of time add up to."""

    def __init__(self, figures: Sequence[str], columns: Ints) -> None:
        self._figures, self._columns = figures, columns
        self.totals = np.zeros((len(figures), 4))
        self.labels = np.zeros(len(LABEL_NAMES), np.int64)
        self.usable_s = 0.0
        self.pressure = PhasePressure()

    def count_in(self, values: Floats, start: int, sinus_ms: list[float] | None) -> None:
        rows = values[start:] if start else values
        self.usable_s = _tally(rows, self._columns, self.totals, self.labels, self.usable_s)
        if sinus_ms is not None:
            self.pressure.add(rows, sinus_ms[start : len(values)])

    def means(self) -> Figures:
        return {
            name: total / count if count else None
            for name, (count, total, _, _) in zip(self._figures, self.totals.tolist(), strict=True)
        }


class Phase(Tally):
    def __init__(
        self,
        label: str,
        start_s: float,
        figures: Sequence[str],
        columns: Ints,
        protocol: Protocol,
        number: int,
    ) -> None:
        super().__init__(figures, columns)
        self.label, self.stage, self.start_s = label, protocol.stage, start_s
        self.nn_ms = deque[float](maxlen=protocol.kept_intervals * (number < MAX_PHASES_KEEPING_INTERVALS))
        self.ended: Stretch | Hrv | None = None
        """Set once an interval of a later phase has come."""
        config = protocol.config
        # The first phase begins with the recording, and not with a marker.
        steady_from_s = start_s + config.steady.settle_s * (number > 0)
        self.stretches = SteadyStretches(config, steady_from_s) if config.steady.stretch_s else None
        self.steady_rows = Tally(figures, columns)
        # Earlier rows still tell of the breathing in the phase before.
        own_from_s = start_s + LOOK_BACK_S
        self.breathing = PhaseBreathing(own_from_s)
        self.steady_breathing = PhaseBreathing(max(own_from_s, steady_from_s))

    def count_in(self, values: Floats, start: int, sinus_ms: list[float] | None) -> None:
        super().count_in(values, start, sinus_ms)
        if self.stretches:
            first_steady = int(values[:, TIME_S].searchsorted(self.stretches.start_s))
            self.steady_rows.count_in(values, max(start, first_steady), sinus_ms)


class Phases:
    def __init__(self, columns: Sequence[Column], protocol: Protocol) -> None:
        names = [column.name for column in columns]
        self._figures = [column.name for column in shown_in(Shown.PHASE_MEAN, columns)]
        self._columns = np.array([names.index(name) for name in self._figures], np.int64)
        self._protocol = protocol
        self._phases = [Phase("baseline", 0.0, self._figures, self._columns, protocol, 0)]
        self._starts_s = [-math.inf]
        self._baseline = 0
        self._has_pressure = False
        self._waiting: list[Beats] = []
        self._gathering = 0  # The phase whose intervals are in the stretch.
        self._stretch = self._new_stretch()

    def _new_stretch(self) -> Stretch:
        return Stretch(self._protocol.config, PHASE_HRV_COLUMNS)

    @property
    def current(self) -> Phase:
        return self._phases[-1]

    def begin(self, label: str, start_s: float, is_baseline: bool) -> None:
        self._share_out()
        start_s = max(start_s, self.current.start_s)
        number = len(self._phases)
        self._phases.append(Phase(label, start_s, self._figures, self._columns, self._protocol, number))
        self._starts_s.append(start_s)
        if is_baseline:
            self._baseline = number

    def add(self, beats: Beats, has_pressure: bool = False) -> None:
        """Rows come a little late, so the first of them may belong to an earlier phase."""
        values, number = beats.values, len(self._phases) - 1
        self._has_pressure = has_pressure
        sinus_ms = sinus_intervals_ms(beats) if has_pressure else None
        while len(values) and values.item(0, TIME_S) < self._starts_s[number]:
            start = int(values[:, TIME_S].searchsorted(self._starts_s[number]))
            self._phases[number].count_in(values, start, sinus_ms)
            values, number = values[:start], number - 1
        self._phases[number].count_in(values, 0, sinus_ms)
        self._waiting.append(beats)
        if len(self._waiting) >= MAX_WAITING_BLOCKS or len(beats.values) >= MAX_WAITING_BLOCKS:
            self._share_out()

    def _share_out(self) -> None:
        """Give the waiting rows' breathing and intervals to their phases. Doing it seldom keeps a live beat cheap."""
        if self._waiting:
            beats, self._waiting = joined_beats(self._waiting), []
            self._share_out_breathing(beats)
            self._share_out_intervals(*beats.nn)

    def _share_out_breathing(self, beats: Beats) -> None:
        is_kept = ~beats.is_excluded
        time_s, per_min = beats.values[:, TIME_S][is_kept], beats.values[:, BREATHING][is_kept]
        sources = beats.breathing_from[is_kept]
        end, number = len(time_s), len(self._phases) - 1
        while end:
            phase, start = self._phases[number], int(time_s.searchsorted(self._starts_s[number]))
            own = time_s[start:end], per_min[start:end], sources[start:end]
            if start < end:
                phase.breathing.add(*own)
                if phase.stretches:
                    phase.steady_breathing.add(*own)
            end, number = start, number - 1

    def _share_out_intervals(self, time_s: Floats, nn_ms: Floats, flags: Bytes) -> None:
        """An interval belongs to the phase in which it ends."""
        start = 0
        for end in [*time_s.searchsorted(self._starts_s[self._gathering + 1 :]).tolist(), len(time_s)]:
            phase = self._phases[self._gathering]
            self._stretch.add(nn_ms[start:end], flags[start:end])
            if phase.stretches:
                phase.stretches.add(time_s[start:end], nn_ms[start:end], flags[start:end])
            if phase.nn_ms.maxlen:
                phase.nn_ms.extend(nn_ms[start:end].tolist())
            if end == len(time_s):
                break
            # The figures take up to a tenth of a second, which would hold up every subject's alarms.
            may_wait = self._gathering < MAX_PHASES_KEEPING_INTERVALS
            phase.ended = self._stretch if may_wait else self._stretch.hrv()
            self._stretch = self._new_stretch()
            self._gathering, start = self._gathering + 1, end

    def _hrv(self, phase: Phase) -> Hrv:
        if isinstance(phase.ended, Stretch):
            phase.ended = phase.ended.hrv()
        is_gathering = phase is self._phases[self._gathering]
        return phase.ended or (self._stretch if is_gathering else self._new_stretch()).hrv()

    def totals(self, duration_s: float, gaps: int, gaps_s: float, alerts: Mapping[str, int]) -> Totals:
        """Adds the beats and the usable time of all the phases to what the caller has counted."""
        counts = np.sum([phase.labels for phase in self._phases], axis=0).tolist()
        return Totals(
            duration_s=duration_s,
            beats=sum(counts),
            labels=dict(zip(LABEL_NAMES, counts, strict=True)),
            gaps=gaps,
            gaps_s=gaps_s,
            alerts=dict(alerts),
            usable_s=min(sum(phase.usable_s for phase in self._phases), duration_s),
        )

    def _resting(self) -> Phase:
        """The baseline phase, or the first after it that has beats, if the test began with a marker."""
        return next((phase for phase in self._phases[self._baseline :] if phase.labels.any()), self.current)

    def changes(self, phase: Phase) -> Figures:
        resting = self._resting().means()
        return {
            name: None if mean is None or (rest := resting[name]) is None else mean - rest
            for name, mean in phase.means().items()
        }

    def summary(self, end_s: float) -> list[PhaseSummary]:
        self._share_out()
        rows = []
        resting = self._resting()
        for phase, phase_end_s in zip(self._phases, [*self._starts_s[1:], end_s], strict=True):
            beats = int(phase.labels.sum())
            if phase_end_s <= phase.start_s and not beats and phase is not self.current:
                continue
            count, _, lowest_bpm, highest_bpm = phase.totals[self._figures.index("hr_bpm")].tolist()
            hrv = self._hrv(phase)
            row = PhaseSummary(
                label=phase.label,
                stage=phase.stage,
                start_s=phase.start_s,
                end_s=max(phase_end_s, phase.start_s),
                is_baseline=phase is resting,
                beats=beats,
                corrected_share=1 - int(phase.labels[Label.NORMAL]) / beats if beats else None,
                min_hr_bpm=lowest_bpm if count else None,
                max_hr_bpm=highest_bpm if count else None,
                hrv=dict(hrv.figures),
                hrv_remarks=dict(hrv.remarks),
                mean=phase.means(),
                change=self.changes(phase),
                usable_s=phase.usable_s,
                **phase.breathing.figures(),  # type: ignore[typeddict-item]
            )
            if self._has_pressure:
                row["pressure"], row["pressure_remarks"] = phase.pressure.figures(), phase.pressure.remarks()
            if phase.stretches:
                means, breathing = phase.steady_rows.means(), phase.steady_breathing.figures()
                row["steady"] = steady = phase.stretches.summary(means, breathing)
                if self._has_pressure:
                    steady["pressure"] = phase.steady_rows.pressure.figures()
            rows.append(self._protocol.extend_phase(row, np.array(phase.nn_ms)))
        return rows
