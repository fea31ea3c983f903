"""A respiration channel's breathing rate, which takes the place of the one from the beats."""

import math

import numpy as np

from ..base.arrays import Bools, Floats
from ..base.breathing import BREATHING_COLUMN, CHANNEL_FAILED, LOOK_BACK_S, BreathingSource
from ..base.events import Beats
from ..base.heartbeat import Observation
from ..base.inputs import Gap
from ..base.row_layout import BREATHING, TIME_S
from ..base.signals import Chunk
from ..front_ends.respiration.readers import NO_BREATHS, Reader, Verdict, reader_for
from .row_signals import RowSignal

RIPPLE_TOLERANCE = 0.05
"""A wave whose rate is so near the heart's shows the heartbeat, and not breaths."""
# While there are no beats, only the oldest verdicts and the newest can still be wanted by a row.
_KEPT_OLDEST, _KEPT_NEWEST_S = 60, 600.0
_FROM_S, _STALE_S, _PER_MIN = range(3)
_NO_VERDICTS = np.empty((0, 3))


class Respiration(RowSignal):
    """It reads the first signal whose role is breathing."""

    column = BREATHING_COLUMN
    has_values = True  # Without a channel, they come from the beats.

    def __init__(self) -> None:
        self._beats_source = np.full(1, BreathingSource.INTERVALS, np.uint8)
        """What a rate from the beats is made of, as one row's `breathing_from`."""
        self._reader: Reader | None = None
        self.names: list[str] = []
        """Of the signals that have come."""
        self._verdicts, self._first_s = _NO_VERDICTS, math.inf
        self._beats_s = np.empty(0)
        self._has_given_rate = self._has_stopped = False
        self._last_source = 0
        self.kept: list[Floats] | None = None
        """Given a list, it adds all its verdicts to it, for another's `retell`."""

    def feed(self, chunk: Chunk, now_s: float) -> None:
        if chunk.signal.name not in self.names:
            self.names.append(chunk.signal.name)
        self._reader = self._reader or reader_for(chunk.signal)
        if chunk.signal.name == self.names[0]:
            self._add(self._reader.feed(chunk), now_s)

    def lose(self, gap: Gap, now_s: float) -> None:
        if self._reader and gap.signal == self.names[0]:
            self._add(self._reader.lose(gap.time_s), now_s)

    def _add(self, news: list[Verdict], now_s: float) -> None:
        if not news:
            return
        verdicts = np.array(news)
        # One that comes late counts only for later beats, so it does not matter when their rows are finished.
        earliest_s = max([math.nextafter(now_s, math.inf), *self._verdicts[-1:, _FROM_S]])
        verdicts[:, _FROM_S] = np.maximum(verdicts[:, _FROM_S], earliest_s)
        if (old := self._verdicts[:, _FROM_S].searchsorted(now_s - _KEPT_NEWEST_S)) > 2 * _KEPT_OLDEST:
            self._verdicts = np.delete(self._verdicts, slice(_KEPT_OLDEST, old), axis=0)
        self.retell(verdicts)
        if self.kept is not None:
            self.kept.append(verdicts)

    def retell(self, verdicts: Floats) -> None:
        """Add verdicts that are already in their final form, such as those that another instance has `kept`."""
        self._verdicts = np.concatenate((self._verdicts, verdicts))
        self._first_s = min(self._first_s, verdicts.item(0, _FROM_S))

    def observe(self, seen: Observation) -> None:
        is_ecg = seen.witness.sees_quiet_trace and not seen.witness.watches_pulses
        self._beats_source[0] = BreathingSource.ECG if is_ecg else BreathingSource.INTERVALS

    def _is_ripple(self, time_s: Floats, per_min: Floats) -> Bools:
        """For each new beat, whether the channel counted about as many breaths lately as there were heartbeats."""
        beats_s = np.append(self._beats_s, time_s)
        firsts = beats_s.searchsorted(time_s - LOOK_BACK_S)
        heartbeats = np.arange(len(self._beats_s), len(beats_s)) - firsts
        breaths = per_min * (time_s - beats_s[firsts]) / 60
        self._beats_s = beats_s[firsts[-1] :]
        return np.abs(breaths - heartbeats) < RIPPLE_TOLERANCE * heartbeats

    def _rates_at(self, time_s: Floats) -> Floats:
        places = np.maximum(self._verdicts[:, _FROM_S].searchsorted(time_s, side="right") - 1, 0)
        verdicts, self._verdicts = self._verdicts[places], self._verdicts[places[-1] :]
        per_min = np.where(time_s <= verdicts[:, _STALE_S], verdicts[:, _PER_MIN], np.nan)
        if self._reader and self._reader.counts_breaths:
            per_min[self._is_ripple(time_s, per_min)] = np.nan
        return per_min

    def fill(self, beats: Beats) -> None:
        """Also gives the rows their `breathing_from`."""
        values = beats.values
        beats.breathing_from = sources = self._beats_source.repeat(len(values))
        if values.item(-1, TIME_S) >= self._first_s:
            first = int(values[:, TIME_S].searchsorted(self._first_s))
            per_min = self._rates_at(values[first:, TIME_S])
            is_told, has_stopped = ~np.isnan(per_min), per_min == NO_BREATHS
            per_min[has_stopped | beats.is_excluded[first:]] = np.nan
            np.copyto(values[first:, BREATHING], per_min, where=is_told)
            sources[first:] = np.where(
                is_told, BreathingSource.RESPIRATION, self._beats_source | CHANNEL_FAILED
            )
            self._has_given_rate |= bool(is_told.any())
            self._last_source, self._has_stopped = int(sources[-1]), bool(has_stopped[-1])

    def remarks(self, of_beats: dict[str, str]) -> dict[str, str]:
        """Those on the columns, with the one on the beats' breathing rate put right."""
        name, remarks = BREATHING_COLUMN.name, dict(of_beats)
        if self._has_stopped:
            remarks[name] = "no breaths in the respiration channel"
        elif self._last_source == BreathingSource.RESPIRATION:
            remarks.pop(name, None)
        elif self._last_source & CHANNEL_FAILED:
            remarks[name] = f"none from the respiration channel; {remarks.get(name, 'from the beats')}"
        return remarks

    def warnings(self) -> list[str]:
        if not self.names:
            return []
        read, *others = self.names
        useless = f"the respiration channel '{read}' gave no breathing rate, so any rate comes from the beats"
        unused = [f"breathing is read from '{read}', so '{name}' is not used" for name in others]
        return [useless] * (not self._has_given_rate) + unused
