"""From a list of intervals, and perhaps a time for each, to beats and gaps."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from rtmonitor.base.arrays import Floats, Ints
from rtmonitor.base.errors import InputError
from rtmonitor.base.inputs import Gap, Input, Marker
from rtmonitor.base.medians import median
from rtmonitor.base.signals import RrChunk
from rtmonitor.sources.choosing.plausibility import unit_by_size
from rtmonitor.sources.lost_signal import with_gaps_for_lost_signal
from rtmonitor.sources.units import MS_IN

from .base import FileSource
from .limits import MAX_BEATS, MAX_DURATION_S, check_limit

OPTICAL = "these are optical pulse intervals, which are less exact than those of an ECG"

_CHUNK = 1 << 13
_LONGEST_MS = 1e9
_LATEST_FIRST_BEAT_S = 86400.0
SAME_BEAT_S = 0.0025
_OUT_OF_STEP_S = 0.15
_ROOM_FOR_A_BEAT = 0.5
"""A share of an interval. Less than this is left over where a program has corrected one, and is no gap."""
# A phone stamps a beat when it arrives, up to seconds late. Beats are missing only if later ones stay late.
_LOST_S, _MOST_OF_A_BEAT = 1.5, 0.75
_ROWS_BEFORE, _ROWS_AFTER = 64, 256
_MOST_SQUEEZE = 0.15
"""Following the clock may shorten the time between two beats by this share."""


def _matching_steps(ends_s: Floats, rr_s: Floats) -> int:
    return int(np.count_nonzero(np.abs(np.diff(ends_s) - rr_s[1:]) < SAME_BEAT_S))


def _lost_s(late_s: Floats, rr_s: Floats, usual_rr_s: float) -> Floats:
    """The time that is missing before each beat. `late_s` is by how much its stamp exceeds the intervals' sum."""
    lost_s, since = np.zeros(len(late_s)), 0
    # Stamps that only jitter a little show the loss of a single beat.
    jitter_s = median(np.abs(np.diff(late_s)), _LOST_S)
    least_s = min(max(4 * jitter_s, _ROOM_FOR_A_BEAT * usual_rr_s), _LOST_S)
    for at in (np.flatnonzero(np.diff(late_s) > least_s) + 1).tolist():
        before_s = np.sort(late_s[max(at - _ROWS_BEFORE, since) : at])
        after_s = late_s[at : at + _ROWS_AFTER].min()
        if after_s - before_s[0] < min(_MOST_OF_A_BEAT * rr_s[at], _LOST_S):
            continue
        # At the very end, too few rows follow to show that they stay late.
        needed_s = least_s if at + 8 < len(late_s) else 5 * _LOST_S
        if after_s - before_s[len(before_s) * 9 // 10] > needed_s:
            lost_s[at], since = after_s - before_s[0], at
    return lost_s


class IntervalFile(FileSource):
    """Beats held in memory: a week of them is a few megabytes."""

    def __init__(self, path: Path, format_name: str) -> None:
        super().__init__(path, format_name)
        self.info.kind = "rr"
        self.markers: list[Marker] = []
        self.rr_ms: Floats = np.empty(0)
        self.time_s: Floats | None = None
        self.rows: Ints = np.empty(0, np.int64)
        """Which of the given values each beat came from."""
        self.after_gaps: Ints = np.empty(0, np.int64)
        """The beats that follow a gap."""
        self.has_exact_clock = False

    def set_intervals(self, values: Floats, unit: str | None) -> None:
        """Without a unit, their size tells it."""
        check_limit(len(values), MAX_BEATS, "intervals")
        positive = values[values > 0]
        unit = unit or (unit_by_size(median(positive)) if len(positive) else "ms")
        if unit not in MS_IN:
            raise InputError("its intervals are in neither ms nor s; export them in one of those")
        with np.errstate(over="ignore", invalid="ignore"):
            # Rounding undoes only the error of the product: 0.809 s is 809 ms.
            rr_ms = values if unit == "ms" else np.round(values * MS_IN[unit], 9)
        self.rows = np.flatnonzero((rr_ms > 0) & (rr_ms < _LONGEST_MS))
        if not len(self.rows):
            raise InputError("it holds no intervals between beats; turn on RR logging and record again")
        self.rr_ms = rr_ms[self.rows]
        self.info.skipped += len(values) - len(self.rows)
        self.info.unit = unit
        self._set_duration(float(self.rr_ms.sum()) / 1000)

    def set_beat_times(self, times_s: Floats, counts_from_start: bool) -> None:
        """Each time is one beat. One that repeats or steps back is skipped."""
        check_limit(len(times_s), MAX_BEATS, "beats")
        self.rows = np.flatnonzero(np.isfinite(times_s))
        known = times_s[self.rows]
        later = np.diff(np.maximum.accumulate(known), prepend=-np.inf) > 0
        if later.sum() < 0.9 * len(known) - 1 or later.sum() < 2:
            raise InputError("its beat times are too few or out of order; save one recording in each file")
        self.rows, known = self.rows[later], known[later]
        self.info.skipped += len(times_s) - len(known)
        self.rr_ms = np.round(np.diff(known, prepend=np.nan) * 1000, 6 if known[-1] < 1e8 else 3)
        self._place(known, 0.0, counts_from_start)

    def set_clock(self, clock_s: Floats, is_exact: bool = False, counts_from_start: bool = True) -> None:
        """Use the time of each of the given values to find where beats are missing."""
        clock_s, rr_s = clock_s[self.rows], self.rr_ms / 1000
        if not (
            np.isfinite(clock_s).all() and self._follow_exact(clock_s, rr_s, is_exact, counts_from_start)
        ):
            self._follow_arrivals(clock_s, rr_s)

    def _follow_exact(self, clock_s: Floats, rr_s: Floats, is_exact: bool, counts_from_start: bool) -> bool:
        """Takes the clock for the beats' times, if its steps are the intervals. False if they are not."""
        # A row's time is that of the beat that ends its interval, or of the one that starts it.
        ends_s = max(clock_s, clock_s + rr_s, key=lambda ends_s: _matching_steps(ends_s, rr_s))
        left_over_s = np.diff(ends_s) - rr_s[1:]
        is_in_step = (
            _matching_steps(ends_s, rr_s) >= 0.4 * len(left_over_s) and (left_over_s > -_OUT_OF_STEP_S).all()
        )
        if not ((is_exact or is_in_step) and (np.diff(ends_s) > 0).all()):
            return False
        self.after_gaps = np.flatnonzero(left_over_s > _ROOM_FOR_A_BEAT * np.minimum(rr_s[1:], rr_s[:-1])) + 1
        self._place(ends_s, float(rr_s[0]), counts_from_start)
        self.has_exact_clock = True
        return True

    def _place(self, clock_s: Floats, first_s: float, counts_from_start: bool) -> None:
        """Times that count from the recording's start are kept. Others are moved so that the first is `first_s`."""
        origin_s = 0.0
        if not (counts_from_start and 0 <= clock_s[0] < _LATEST_FIRST_BEAT_S):
            self.info.origin_s = origin_s = float(clock_s[0]) - first_s
            if clock_s[0] < 0:
                self.info.warn(f"its times start below zero, so {-origin_s:.3f} s is added to each")
        self.time_s = np.round(clock_s - origin_s, 6)
        self._set_duration(float(self.time_s[-1]))

    def _follow_arrivals(self, clock_s: Floats, rr_s: Floats) -> None:
        """The clock only shows when each beat reached a phone. So the intervals are summed, and it finds the gaps."""
        summed_s = np.cumsum(rr_s)
        stamped = np.flatnonzero(np.isfinite(clock_s))
        if not len(stamped):
            return
        late_s = (clock_s - summed_s)[stamped]
        self.info.origin_s = float(np.min(late_s[: _ROWS_BEFORE // 4]))
        lost_s = np.zeros(len(rr_s))
        lost_s[stamped] = _lost_s(late_s, rr_s[stamped], median(rr_s))
        self.after_gaps = np.flatnonzero(lost_s)
        time_s = summed_s + np.cumsum(lost_s)
        drift_s = self._drift_s(time_s, clock_s, stamped)
        if len(self.after_gaps) or drift_s.any():
            self.time_s = time_s + drift_s
            self._set_duration(float(self.time_s[-1]))

    def _drift_s(self, time_s: Floats, clock_s: Floats, stamped: Ints) -> Floats:
        """What to add to these times to keep them on the clock, if they slowly part from it."""
        late_s, steps_s = (clock_s - self.info.origin_s - time_s)[stamped], np.diff(clock_s[stamped])
        if len(stamped) < _ROWS_BEFORE or not (steps_s > 0).any():
            return np.zeros(len(time_s))
        # The least delayed beat of each stretch shows the clock best. Short stretches hold the two ends.
        edge = _ROWS_BEFORE // 4
        inner = np.linspace(edge, len(late_s) - edge, len(late_s) // _ROWS_AFTER + 2).astype(int).tolist()
        best = [
            start + int(late_s[start:stop].argmin()) for start, stop in pairwise([0, *inner, len(late_s)])
        ]
        drift_s: Floats = np.interp(time_s, time_s[stamped[best]], late_s[best])
        most_s = float(drift_s[np.abs(drift_s).argmax()])
        jitter_s = max(median(steps_s[steps_s > 0]), np.quantile(late_s - drift_s[stamped], 0.75))
        if abs(most_s) < _LOST_S + jitter_s:
            return np.zeros(len(time_s))
        problem = (
            f"its intervals add up to {abs(most_s):.0f} s {'less' if most_s > 0 else 'more'} than its clock"
        )
        if (np.diff(drift_s) < -_MOST_SQUEEZE * np.diff(time_s)).any():
            self.info.warn(f"{problem}; look for repeated rows")
            return np.zeros(len(time_s))
        if most_s > 0.05 * time_s[-1]:
            problem += ", as if some were missing"
        self.info.warn(f"{problem}; the beats' times follow the clock, and the intervals stay as given")
        return drift_s

    def break_at(self, rows: Ints) -> None:
        """The signal was unreadable at these rows, so a long interval across one is a gap and no pause."""
        beats = np.searchsorted(self.rows, rows)
        beats = beats[beats < len(self.rr_ms)]
        if len(beats):
            self.break_before(beats[self.rr_ms[beats] > 1.5 * np.nanmedian(self.rr_ms)])

    def break_before(self, beats: Ints) -> None:
        if len(beats := beats[beats < len(self.rr_ms)]):
            self.time_s = self._beat_times_s()
            self.rr_ms[beats] = np.nan
            self.after_gaps = np.union1d(self.after_gaps, beats[beats > 0])

    def _beat_times_s(self) -> Floats:
        return np.cumsum(self.rr_ms) / 1000 if self.time_s is None else self.time_s

    def _set_duration(self, duration_s: float) -> None:
        check_limit(duration_s, MAX_DURATION_S, "seconds")
        self.info.duration_s = duration_s

    def times_of(self, rows: Ints) -> Floats:
        """The time of the beat on, or next after, each of these rows."""
        time_s = self._beat_times_s()
        return time_s[np.minimum(np.searchsorted(self.rows, rows), len(time_s) - 1)]

    def _read(self) -> Iterator[Input]:
        return with_gaps_for_lost_signal(self._as_written())

    def _as_written(self) -> Iterator[Input]:
        yield from sorted(self.markers, key=lambda marker: marker.time_s)
        for start, stop in pairwise([0, *self.after_gaps.tolist(), len(self.rr_ms)]):
            if start and self.time_s is not None:
                yield Gap(float(self.time_s[start - 1]), "beats are missing from the file")
            for at in range(start, stop, _CHUNK):
                part = slice(at, min(at + _CHUNK, stop))
                yield RrChunk(
                    self.rr_ms[part].copy(), None if self.time_s is None else self.time_s[part].copy()
                )
