"""Where the signal that gives the beats has no data, read off the inputs themselves.

The monitor's own log of gaps cannot serve. It passes over the first few missing samples of an ECG, and it thins out
a long recording's older gaps. The viewer has to draw each gap exactly where the samples are missing.
"""

import math

import numpy as np

from ...base.heartbeat import LONGEST_PAUSE_S
from ...base.inputs import Gap, Input, Tick
from ...base.signals import RrChunk, Waveform, sum_intervals

MAX_GAPS = 10_000
_LEAST_GAP_S = 0.02


class SignalGaps:
    def __init__(self) -> None:
        self.spans_s: list[list[float]] = []
        """The start and the end of each gap. The last may be open, with an infinite end."""
        self._wave_end_s = math.nan
        """NaN unless the beats come from a wave."""
        self._last_beat_s = math.nan
        """NaN unless they come as intervals, and after a gap."""
        self._now_s = 0.0

    def add(self, fed: Input | None) -> None:
        if isinstance(fed, Waveform) and fed.count and not fed.signal.is_further:
            self._add_wave(fed)
        elif isinstance(fed, RrChunk) and fed.count:
            self._add_intervals(fed)
        elif isinstance(fed, Gap) and not fed.signal:
            self._begin(fed.time_s if math.isnan(self._wave_end_s) else self._wave_end_s)
            self._now_s, self._last_beat_s = max(self._now_s, fed.time_s), math.nan
        elif isinstance(fed, Tick):
            self._now_s = max(self._now_s, fed.time_s)
            if fed.time_s > self._last_beat_s + LONGEST_PAUSE_S:
                self._begin(self._last_beat_s)

    def _add_wave(self, chunk: Waveform) -> None:
        """A gap lies between chunks that do not meet, and wherever the samples are unknown."""
        if chunk.start_s - self._wave_end_s > _LEAST_GAP_S:
            self._begin(self._wave_end_s)
        self._wave_end_s, self._last_beat_s = chunk.end_s, math.nan
        self._now_s = max(self._now_s, chunk.end_s)
        is_known = np.isfinite(chunk.samples)
        changes = np.flatnonzero(is_known[1:] != is_known[:-1]) + 1
        for sample in [0, *changes.tolist()]:
            time_s = chunk.start_s + sample / chunk.rate_hz
            if is_known[sample]:
                self._end(time_s)
            else:
                self._begin(time_s)

    def _add_intervals(self, chunk: RrChunk) -> None:
        """The first beat ends any gap, and an interval that is too long for a pause is one."""
        start_s = self._now_s if math.isnan(self._last_beat_s) else self._last_beat_s
        time_s = sum_intervals(start_s, chunk.rr_ms) if chunk.time_s is None else chunk.time_s
        before_s = np.append(self._last_beat_s, time_s[:-1])
        is_too_long = time_s > before_s + LONGEST_PAUSE_S
        if not is_too_long[0]:
            self._end(time_s.item(0))
        for beat in np.flatnonzero(is_too_long):
            self._begin(before_s.item(beat))
            self._end(time_s.item(beat))
        self._wave_end_s, self._last_beat_s = math.nan, time_s.item(-1)
        self._now_s = max(self._now_s, self._last_beat_s)

    @property
    def _is_open(self) -> bool:
        return bool(self.spans_s) and self.spans_s[-1][1] == math.inf

    def _begin(self, time_s: float) -> None:
        if self._is_open:
            return
        if len(self.spans_s) >= MAX_GAPS:  # The shortest tenth makes room.
            by_length = sorted(self.spans_s, key=lambda span: span[1] - span[0])
            self.spans_s = sorted(by_length[MAX_GAPS // 10 :])
        self.spans_s.append([time_s, math.inf])

    def _end(self, time_s: float) -> None:
        if self._is_open:
            self.spans_s[-1][1] = time_s
            if time_s - self.spans_s[-1][0] < _LEAST_GAP_S:
                self.spans_s.pop()
