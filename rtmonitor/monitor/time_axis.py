"""Puts beats on the time axis: it sums intervals, and turns the detector's sample positions into seconds."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..base.arrays import Floats
from ..base.compiling import helper, kernel
from ..base.signals import RATE_TOLERANCE, EcgChunk, RrChunk, sum_intervals
from ..beats.ecg import results as reported
from ..beats.ecg.results import HeartState, TraceState

if TYPE_CHECKING:
    from ..beats.ecg.detector import Detector

# The columns of a block of found beats.
TIME_S, EMITTED_S, RR_MS, QUALITY, SHAPE, BELIEVED = range(6)
NO_BEATS: Floats = np.empty((0, 6))
# A chunk that starts further than this from the end of the last one does not continue it.
MAX_JUMP_SAMPLES = 1.5
# Differences under this are rounding: the chunk stays on the old anchor, so that cuts leave no trace in times.
ROUNDING_S = 1e-6
# The detector never decides a beat later than this.
ANCHOR_MEMORY_S = 10.0
# An anchor gives a sample's time, and the rate from there on.
_ANCHOR_SAMPLE, _ANCHOR_S, _ANCHOR_HZ = range(3)


def interval_beats(chunk: RrChunk, start_s: float, quality: float) -> Floats:
    beats = np.empty((len(chunk.rr_ms), 6))
    beats[:, TIME_S] = beats[:, EMITTED_S] = (
        sum_intervals(start_s, chunk.rr_ms) if chunk.time_s is None else chunk.time_s
    )
    beats[:, RR_MS], beats[:, QUALITY], beats[:, SHAPE:] = chunk.rr_ms, quality, np.nan
    return beats


class TraceChange(NamedTuple):
    time_s: float
    signal: TraceState
    heart: HeartState
    silent_s: float


Found = tuple[Floats, list[TraceChange]]


@helper
def _seconds(anchors: Floats, position: float) -> float:
    at = len(anchors) - 1
    while at and position <= anchors[at, _ANCHOR_SAMPLE]:
        at -= 1
    return float(anchors[at, _ANCHOR_S] + (position - anchors[at, _ANCHOR_SAMPLE]) / anchors[at, _ANCHOR_HZ])


@kernel
def _put_in_time(anchors: Floats, last_beat_s: float, peaks: Floats, changes: Floats) -> float:
    """In place: peaks become a block of found beats, and changes get times. Returns the last beat's time."""
    for row in range(len(changes)):
        changes[row, reported.CONSUMED] = _seconds(anchors, changes[row, reported.CONSUMED])
    for row in range(len(peaks)):
        peak = peaks[row]
        time_s = _seconds(anchors, peak[reported.POSITION])
        peak[TIME_S], peak[EMITTED_S], peak[RR_MS], peak[QUALITY], peak[SHAPE], peak[BELIEVED] = (
            time_s,
            _seconds(anchors, peak[reported.EMITTED]),
            np.nan if peak[reported.AFTER_GAP] else (time_s - last_beat_s) * 1000,
            peak[reported.QUALITY],
            peak[reported.SHAPE],
            peak[reported.BELIEVED],
        )
        last_beat_s = time_s
    return last_beat_s


class EcgIntake:
    def __init__(self) -> None:
        self.end_s = math.nan
        """Where the present stretch of ECG ends; NaN between stretches."""
        self._detector: Detector | None = None
        self._design_rate_hz = math.nan
        self._anchors = np.empty((0, 3))
        self._newest = (0, math.nan, math.nan)
        self._samples = 0
        self._last_beat_s = math.nan

    def _suits(self, rate_hz: float) -> bool:
        return abs(rate_hz / self._design_rate_hz - 1) <= RATE_TOLERANCE

    def is_broken_by(self, chunk: EcgChunk) -> bool:
        jump_samples = abs(chunk.start_s - self.end_s) * chunk.rate_hz
        return not (
            math.isnan(jump_samples) or (jump_samples <= MAX_JUMP_SAMPLES and self._suits(chunk.rate_hz))
        )

    def feed(self, chunk: EcgChunk, has_seen_rhythm: bool) -> Found:
        opening = []
        if self._detector is None or not self._suits(chunk.rate_hz):
            from ..beats.ecg.detector import Detector  # Work on intervals starts sooner without it.

            self._detector = Detector(chunk.rate_hz)
            self._design_rate_hz, self._samples = chunk.rate_hz, 0
            if has_seen_rhythm:
                self._detector.expect_beats()
            heart = HeartState.BEATING if has_seen_rhythm else HeartState.NO_RHYTHM_YET
            opening = [TraceChange(chunk.start_s, TraceState.GOOD, heart, 0.0)]
        if chunk.rate_hz != self._newest[_ANCHOR_HZ] or not abs(chunk.start_s - self.end_s) <= ROUNDING_S:
            self._newest = (self._samples, chunk.start_s, chunk.rate_hz)
            outlived = self._anchors[1:, _ANCHOR_S].searchsorted(chunk.start_s - ANCHOR_MEMORY_S)
            self._anchors = np.concatenate((self._anchors[outlived:], (self._newest,)))
        self._samples += len(chunk.samples)
        sample, time_s, rate_hz = self._newest
        self.end_s = time_s + (self._samples - sample) / rate_hz
        beats, changes = self._timed(*self._detector.feed(chunk.samples))
        return beats, opening + changes

    def interrupt(self) -> Found:
        if self._detector is None or math.isnan(self.end_s):
            return NO_BEATS, []
        found = self._timed(*self._detector.interrupt())
        self._anchors, self.end_s = self._anchors[:0], math.nan
        return found

    def _timed(self, peaks: Floats, changes: Floats) -> Found:
        if len(peaks) or len(changes):
            self._last_beat_s = _put_in_time(self._anchors, self._last_beat_s, peaks, changes)
        return peaks, list(map(_trace_change, changes.tolist())) if len(changes) else []


def _trace_change(row: list[float]) -> TraceChange:
    signal, heart = TraceState(int(row[reported.TRACE_STATE])), HeartState(int(row[reported.HEART_STATE]))
    return TraceChange(row[reported.CONSUMED], signal, heart, row[reported.SILENT_S])
