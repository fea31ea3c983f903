"""Puts beats on the time axis: it sums intervals, and turns the detector's sample positions into seconds."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from .arrays import Floats
from .beats.ecg.detector import Detector
from .beats.ecg.signal import Signal
from .inputs import RATE_TOLERANCE, EcgChunk, RrChunk

# The columns of a block of found beats.
TIME_S, EMITTED_S, RR_MS, QUALITY, SHAPE = range(5)
NO_BEATS: Floats = np.empty((0, 5))
# A chunk that starts further than this from the end of the last one does not continue it.
MAX_JUMP_SAMPLES = 1.5
# Differences under this are rounding: the chunk stays on the old anchor, so that cuts leave no trace in times.
ROUNDING_S = 1e-6
# The detector never decides a beat later than this.
ANCHOR_MEMORY_S = 10.0


def sum_intervals(start_s: float, rr_ms: Floats) -> Floats:
    """Beat times. The sum runs on from `start_s`, so it rounds alike wherever the series is cut."""
    return np.cumsum(np.concatenate(([start_s], rr_ms / 1000)))[1:]


def interval_beats(chunk: RrChunk, start_s: float, quality: float) -> Floats:
    beats = np.empty((len(chunk.rr_ms), 5))
    beats[:, TIME_S] = beats[:, EMITTED_S] = (
        sum_intervals(start_s, chunk.rr_ms) if chunk.time_s is None else chunk.time_s
    )
    beats[:, RR_MS], beats[:, QUALITY], beats[:, SHAPE] = chunk.rr_ms, quality, np.nan
    return beats


class _Anchor(NamedTuple):
    sample: int
    time_s: float
    rate_hz: float


Found = tuple[Floats, list[tuple[float, Signal]]]


class EcgIntake:
    def __init__(self) -> None:
        self._detector: Detector | None = None
        self._design_rate_hz = math.nan
        self._anchors: deque[_Anchor] = deque()
        self._samples = 0
        self._last_beat_s = math.nan

    @property
    def end_s(self) -> float:
        """Where the present stretch of ECG ends; NaN between stretches."""
        if not self._anchors:
            return math.nan
        anchor = self._anchors[-1]
        return anchor.time_s + (self._samples - anchor.sample) / anchor.rate_hz

    def _suits(self, rate_hz: float) -> bool:
        return abs(rate_hz / self._design_rate_hz - 1) <= RATE_TOLERANCE

    def is_broken_by(self, chunk: EcgChunk) -> bool:
        jump_samples = abs(chunk.start_s - self.end_s) * chunk.rate_hz
        return bool(self._anchors) and (jump_samples > MAX_JUMP_SAMPLES or not self._suits(chunk.rate_hz))

    def feed(self, chunk: EcgChunk) -> Found:
        is_replaced = self._detector is not None and not self._suits(chunk.rate_hz)
        if self._detector is None or is_replaced:
            self._detector, self._design_rate_hz, self._samples = Detector(chunk.rate_hz), chunk.rate_hz, 0
        anchors = self._anchors
        if (
            not anchors
            or anchors[-1].rate_hz != chunk.rate_hz
            or abs(chunk.start_s - self.end_s) > ROUNDING_S
        ):
            anchors.append(_Anchor(self._samples, chunk.start_s, chunk.rate_hz))
            while len(anchors) > 1 and anchors[1].time_s < chunk.start_s - ANCHOR_MEMORY_S:
                anchors.popleft()
        self._samples += len(chunk.samples)
        beats, signals = self._timed(*self._detector.feed(chunk.samples))
        return beats, [(chunk.start_s, Signal.GOOD), *signals] if is_replaced else signals

    def interrupt(self) -> Found:
        if self._detector is None or not self._anchors:
            return NO_BEATS, []
        found = self._timed(*self._detector.interrupt())
        self._anchors.clear()
        return found

    def _seconds(self, positions: Floats) -> Floats:
        newest = self._anchors[-1]
        time_s = newest.time_s + (positions - newest.sample) / newest.rate_hz
        older = reversed(self._anchors)
        later = next(older)
        for anchor in older:
            if positions[0] > later.sample:
                break
            before = positions <= later.sample
            time_s[before] = anchor.time_s + (positions[before] - anchor.sample) / anchor.rate_hz
            later = anchor
        return time_s

    def _timed(self, peaks: Floats, changes: Floats) -> Found:
        signals = []
        if len(changes):
            signals = list(
                zip(self._seconds(changes[:, 0]).tolist(), map(Signal, changes[:, 1]), strict=True)
            )
        if not len(peaks):
            return NO_BEATS, signals
        position, emitted, quality, shape, after_gap = peaks.T
        beats = np.empty((len(peaks), 5))
        time_s = beats[:, TIME_S] = self._seconds(position)
        beats[:, EMITTED_S], beats[:, QUALITY], beats[:, SHAPE] = self._seconds(emitted), quality, shape
        beats[0, RR_MS] = (time_s[0] - self._last_beat_s) * 1000
        beats[1:, RR_MS] = (time_s[1:] - time_s[:-1]) * 1000
        beats[after_gap > 0, RR_MS] = np.nan
        self._last_beat_s = float(time_s[-1])
        return beats, signals
