"""Turns a respiration channel into rates. It is causal, and any way of cutting the signal gives the same ones."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats
from ...base.breathing import LOOK_BACK_S, PER_MINUTE, PLAUSIBLE_PER_MIN
from ...base.signals import Chunk, Series, Signal, Waveform
from .breaths import PAUSE_S, RATE_HZ, STRETCH_S, Breaths, count_breaths
from .ticks import MEAN, ROUNDING_TICKS, TICK, VARIANCE, TickAverager

NO_BREATHS = 0.0
"""Breathing has stopped so recently that a rate from the beats would still be the old one."""
_PIECE = 1 << 17
_LARGEST_VALUE = 1e30


class Verdict(NamedTuple):
    """What the channel says of the breathing rate. It holds until the next one, or until it is stale."""

    from_s: float
    stale_s: float
    per_min: float
    """NaN if the channel cannot tell."""


def _known_values(chunk: Chunk) -> Iterator[tuple[Floats, Floats]]:
    """Times and values, in pieces."""
    for first in range(0, chunk.count, _PIECE):
        piece = chunk.part(first, first + _PIECE) if chunk.count > _PIECE else chunk
        if isinstance(piece, Waveform):
            time_s, values = (
                piece.start_s + np.arange(piece.count) / piece.rate_hz,
                piece.samples.astype(float),
            )
        else:
            assert isinstance(piece, Series)
            time_s, values = piece.time_s, piece.values
        is_known = np.abs(values) < _LARGEST_VALUE
        yield time_s[is_known], values[is_known]


class Reader(ABC):
    counts_breaths: bool
    """Whether the rate is ours, and not the device's."""

    def feed(self, chunk: Chunk) -> list[Verdict]:
        return [verdict for piece in _known_values(chunk) for verdict in self._read(*piece)]

    @abstractmethod
    def _read(self, time_s: Floats, values: Floats) -> Iterator[Verdict]: ...

    def lose(self, time_s: float) -> list[Verdict]:
        """Data is known to be missing from this time on."""
        return []


class RateReader(Reader):
    """A device's own rate, which may come with every sample, with every breath, or once a minute."""

    counts_breaths = False
    # A rate holds for so many times the spacing of the rates, within these limits.
    _HOLD_S, _HOLD_SPACINGS = (10.0, 65.0), 2.5

    def __init__(self) -> None:
        self._second = self._last_rate_s = -math.inf

    def _read(self, time_s: Floats, values: Floats) -> Iterator[Verdict]:
        # A verdict starts at the next whole second, so that the rounding of a chunk's start cannot move it.
        seconds = np.maximum(np.floor(time_s + ROUNDING_TICKS) + 1, self._second)
        is_first = np.diff(seconds, prepend=self._second) > 0
        (lowest, highest), (shortest_s, longest_s) = PLAUSIBLE_PER_MIN, self._HOLD_S
        for second, per_min in zip(seconds[is_first].tolist(), values[is_first].tolist(), strict=True):
            hold_s = min(max(self._HOLD_SPACINGS * (second - self._second), shortest_s), longest_s)
            self._second = second
            if lowest <= per_min <= highest:
                self._last_rate_s = second
            elif per_min != NO_BREATHS or second > self._last_rate_s + LOOK_BACK_S:
                per_min = math.nan
            yield Verdict(second, second + hold_s, per_min)

    def lose(self, time_s: float) -> list[Verdict]:
        return [Verdict(time_s, time_s, math.nan)] * (self._second > -math.inf)


class WaveReader(Reader):
    """Counts a wave's breaths every few seconds."""

    counts_breaths = True
    _STEP_TICKS, _STRETCH_TICKS = 3 * RATE_HZ, round(STRETCH_S * RATE_HZ)
    _SHORTEST_TICKS, _LONGEST_HOLE_TICKS = 20 * RATE_HZ, 15
    _LEAST_TICKS_PER_S = 3  # With fewer samples, fast breathing would pass for slow.
    _LEAST_SPREAD_SHARE = 0.1  # A smaller wave may be what averaging leaves of mains hum.
    _HOLD_S = 8.0
    _QUIET_SHARE = 0.25  # Of the depth of the last breaths.

    def __init__(self) -> None:
        self._averager = TickAverager()
        self._recent = np.empty((3, 0))
        self._believed: Breaths | None = None
        self._believed_s = -math.inf
        self._found_since_s = math.inf

    def _read(self, time_s: Floats, values: Floats) -> Iterator[Verdict]:
        if (closed := self._averager.feed(time_s, values)) is None:
            return
        old, recent = self._recent.shape[1], np.concatenate((self._recent, closed), axis=1)
        self._recent = recent[:, -self._STRETCH_TICKS :]
        ticks = np.append(recent[TICK], self._averager.open_tick)
        # The first sample of a step gives the verdict its time, so nothing depends on what comes after it.
        for end in (old + 1 + np.flatnonzero(np.diff(ticks[old:] // self._STEP_TICKS))).tolist():
            now_s = (ticks.item(end) + 1) / RATE_HZ
            yield Verdict(now_s, now_s + self._HOLD_S, self._judge(self._stretch(ticks, recent, end), now_s))

    def _stretch(self, ticks: Floats, recent: Floats, end: int) -> Floats | None:
        """The wave before the tick at `end`, back to its last gap."""
        start = int(ticks.searchsorted(ticks[end] - self._STRETCH_TICKS))
        if len(gaps := np.flatnonzero(np.diff(ticks[start : end + 1]) > self._LONGEST_HOLE_TICKS)):
            start += int(gaps[-1]) + 1
        length, own = ticks[end] - ticks[start], recent[:, start:end]
        if length < self._SHORTEST_TICKS or (end - start) * RATE_HZ < self._LEAST_TICKS_PER_S * length:
            return None
        if own[MEAN].var() < self._LEAST_SPREAD_SHARE**2 * own[VARIANCE].mean():
            return None
        return np.asarray(np.interp(np.arange(ticks[start], ticks[end]), own[TICK], own[MEAN]))

    def _has_stopped(self, wave: Floats, last: Breaths) -> bool:
        breath_ticks = 60 * RATE_HZ / last.per_min
        recent = wave[-round(max(PAUSE_S * RATE_HZ, breath_ticks)) :]
        width = round(breath_ticks / 3)  # A mean over this takes out the heart's ripple.
        sums = recent.cumsum()
        return bool(np.ptp(sums[width:] - sums[:-width]) / width < self._QUIET_SHARE * last.depth)

    def _judge(self, wave: Floats | None, now_s: float) -> float:
        """The rate a minute, or NO_BREATHS, or NaN."""
        last = self._believed if now_s <= self._believed_s + LOOK_BACK_S else None
        if wave is not None and last and self._has_stopped(wave, last):
            return NO_BREATHS
        found = None if wave is None else count_breaths(wave)
        self._found_since_s = min(self._found_since_s, now_s) if found else math.inf
        # Drift can look like a few slow breaths, so a first rate is believed only once it has lasted one more.
        if not found or not (last or now_s - self._found_since_s >= 60 / found.per_min):
            return math.nan
        self._believed, self._believed_s = found, now_s
        return found.per_min


def reader_for(signal: Signal) -> Reader:
    return RateReader() if signal.unit == PER_MINUTE else WaveReader()
