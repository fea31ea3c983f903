"""The beats and pressures around a manoeuvre, and whether there are enough of them for a ratio."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Bools, Floats, Ints
from ...base.events import IN_IRREGULAR_RHYTHM, Beats, Label
from ...base.pressure import PressureReading
from .manoeuvre import SpoiltError
from .sinus import Fault, Intervals, find_faults

REMEMBERED = 3000
"""So many beats are kept, and as many pressures: ten minutes at 300 bpm."""
LONGEST_HOLE_S = 5.0
LEAST_SINUS_SHARE = 2 / 3
# In fibrillation two intervals in three are a peak or a trough, and in a manoeuvre far fewer.
IRREGULAR_TURNING_SHARE = 0.45
_LOST_TO = {
    Fault.GAP: ("gap", "a gap in the signal"),
    Fault.NOISE: ("noise", "noise"),
    Fault.ECTOPY: ("ectopy", "ectopic beats"),
    Fault.MISSED_BEATS: ("missed beats", "pauses or missed beats"),
}


@dataclass(frozen=True)
class Stretch:
    beats: Intervals
    faults: Ints
    pressures: list[PressureReading]
    end_s: float
    """How far the recording has run."""

    def within(self, from_s: float, to_s: float) -> Bools:
        """Which intervals end in this span."""
        return (from_s < self.beats.time_s) & (self.beats.time_s <= to_s)

    def sinus(self, from_s: float, to_s: float) -> Ints:
        """The indices of the sinus intervals that end in this span."""
        return np.flatnonzero(self.within(from_s, to_s) & (self.faults == Fault.NONE))

    def shortest(self, among: Ints) -> int:
        return int(among[self.beats.rr_ms[among].argmin()])

    def longest(self, among: Ints) -> int:
        return int(among[self.beats.rr_ms[among].argmax()])

    def borders_on_fault(self, beat: int) -> bool:
        """Whether an interval next to this one is left out. If this is an extreme, the true one may be hidden."""
        return bool(self.faults[max(beat - 1, 0) : beat + 2].any())

    def _covered_s(self, from_s: float, to_s: float) -> Floats:
        """How much of each interval lies in the span."""
        start_s = self.beats.time_s - np.nan_to_num(self.beats.rr_ms) / 1000
        return np.asarray(np.maximum(np.minimum(self.beats.time_s, to_s) - np.maximum(start_s, from_s), 0))

    def sinus_share(self, from_s: float, to_s: float) -> float:
        return float(self._covered_s(from_s, to_s)[self.faults == Fault.NONE].sum() / (to_s - from_s))

    def loss(self, from_s: float, to_s: float) -> SpoiltError:
        """The error for a span with too few sinus intervals. It names the fault that took most of the time."""
        lost_s = np.bincount(self.faults, self._covered_s(from_s, to_s), len(Fault)).astype(float)
        lost_s[Fault.GAP] = to_s - from_s - lost_s.sum()
        fault = max(_LOST_TO, key=lambda fault: lost_s[fault])
        cause, words = _LOST_TO[fault]
        return SpoiltError(cause, f"{words} took {lost_s[fault]:.0f} of the {to_s - from_s:.0f} s that count")

    def require_regular_rhythm(self, from_s: float, to_s: float) -> None:
        """Raises SpoiltError in fibrillation. Large swings can set off `irregular_rhythm` too, but do not zigzag."""
        is_within = self.within(from_s, to_s)
        steps_ms = np.diff(self.beats.rr_ms[is_within])
        turns = steps_ms[1:] * steps_ms[:-1] < 0
        if self.beats.is_irregular[is_within].any() and turns.sum() > IRREGULAR_TURNING_SHARE * len(turns):
            raise SpoiltError(
                "irregular rhythm", "the rhythm was irregular, so the sinus node cannot be read"
            )

    def require_sinus_beats(self, from_s: float, to_s: float) -> None:
        """Raises SpoiltError if an extreme could be hidden in this span."""
        sinus = self.sinus(from_s, to_s)
        ends_s = self.beats.time_s[sinus]
        holes_s = np.append(ends_s - self.beats.rr_ms[sinus] / 1000, to_s) - np.append(from_s, ends_s)
        if (
            not len(sinus)
            or holes_s.max() > LONGEST_HOLE_S
            or self.sinus_share(from_s, to_s) < LEAST_SINUS_SHARE
        ):
            raise self.loss(from_s, to_s)

    def remarks_on_faults(self, from_s: float, to_s: float, may_hide_extreme: bool = True) -> list[str]:
        faults = self.faults[self.within(from_s, to_s)]
        causes = ", ".join(words for fault, (_, words) in _LOST_TO.items() if fault in faults)
        count = int(np.count_nonzero(faults))
        remark = f"{count} interval{'s' * (count != 1)} left out on suspicion of {causes}"
        return [remark + ", so the true ratio may be higher" * may_hide_extreme] * bool(count)


class History:
    """The beats and pressures of the last few minutes, from which a `Stretch` is cut."""

    def __init__(self) -> None:
        self._rows: deque[list[float]] = deque(maxlen=REMEMBERED)
        self._shapes: deque[tuple[float, float]] = deque(maxlen=REMEMBERED)
        self._doubted_s: deque[float] = deque(maxlen=REMEMBERED)
        self._ectopic_s: deque[float] = deque(maxlen=REMEMBERED)
        self._pulses: deque[PressureReading] = deque(maxlen=REMEMBERED)
        self._spots: deque[PressureReading] = deque(maxlen=REMEMBERED)

    def add_shapes(self, time_s: Floats, shape: Floats) -> None:
        self._shapes.extend(zip(time_s.tolist(), shape.tolist(), strict=True))

    def add_intervals(self, time_s: Floats, interval_s: Floats) -> None:
        self._doubted_s.extend(time_s[np.isnan(interval_s)].tolist())

    def add_ectopic_beat(self, time_s: float) -> None:
        self._ectopic_s.append(time_s)

    def add_rows(self, beats: Beats) -> None:
        irregular_s = set(beats.nn.time_s[beats.nn.flags & IN_IRREGULAR_RHYTHM > 0].tolist())
        label = np.where(beats.is_excluded, Label.NOISY, beats["label"])  # An added beat keeps its own.
        columns = (beats["time_s"], beats["rr_ms"], label, beats["quality"])
        self._rows.extend([*row, row[0] in irregular_s] for row in np.array(columns).T.tolist())

    def add_pressure(self, reading: PressureReading) -> None:
        (self._spots if reading.is_spot else self._pulses).append(reading)

    def stretch(self, from_s: float, now_s: float) -> Stretch:
        shapes, doubted_s, ectopic_s = dict(self._shapes), set(self._doubted_s), set(self._ectopic_s)
        rows = [
            (*row, shapes.get(row[0], np.nan), row[0] not in doubted_s, row[0] in ectopic_s)
            for row in self._rows
            if row[0] >= from_s
        ]
        beats = Intervals(*np.array(rows, float).reshape(-1, len(Intervals._fields)).T)
        return Stretch(beats, find_faults(beats), [*self._pulses, *self._spots], now_s)
