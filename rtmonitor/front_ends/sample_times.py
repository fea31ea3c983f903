"""Turns the detector's sample positions into seconds, while the ECG's rate drifts."""

import math

import numpy as np

from ..base import heartbeat
from ..base.arrays import Floats
from ..base.compiling import kernel
from ..base.signals import Waveform
from ..beats.ecg import results

# Differences under this are rounding: the chunk stays on the old anchor, so that cuts leave no trace in times.
ROUNDING_S = 1e-6
# The detector never decides a beat later than this.
ANCHOR_MEMORY_S = 10.0
# An anchor gives a sample's time, and the rate from there on.
_ANCHOR_SAMPLE, _ANCHOR_S, _ANCHOR_HZ = range(3)


@kernel
def _seconds(anchors: Floats, position: float) -> float:
    at = len(anchors) - 1
    while at and position <= anchors[at, _ANCHOR_SAMPLE]:
        at -= 1
    return float(anchors[at, _ANCHOR_S] + (position - anchors[at, _ANCHOR_SAMPLE]) / anchors[at, _ANCHOR_HZ])


@kernel
def _put_in_time(anchors: Floats, last_beat_s: float, peaks: Floats, changes: Floats) -> float:
    """Returns the last beat's time."""
    for row in range(len(changes)):
        changes[row, results.CONSUMED] = _seconds(anchors, changes[row, results.CONSUMED])
    for row in range(len(peaks)):
        beat = peaks[row]
        time_s, emitted_s = (
            _seconds(anchors, beat[results.POSITION]),
            _seconds(anchors, beat[results.EMITTED]),
        )
        rr_ms = np.nan if beat[results.AFTER_GAP] else (time_s - last_beat_s) * 1000
        quality, shape, believed = beat[results.QUALITY], beat[results.SHAPE], beat[results.BELIEVED]
        beat[heartbeat.TIME_S], beat[heartbeat.EMITTED_S], beat[heartbeat.RR_MS] = time_s, emitted_s, rr_ms
        beat[heartbeat.QUALITY], beat[heartbeat.SHAPE], beat[heartbeat.BELIEVED] = quality, shape, believed
        last_beat_s = time_s
    return last_beat_s


class SampleTimes:
    """For one detector, which counts all the samples that it was ever fed."""

    def __init__(self) -> None:
        self.end_s = math.nan
        """Where the present stretch of samples ends; NaN between stretches."""
        self._anchors = np.empty((0, 3))
        self._newest = (0, math.nan, math.nan)
        self._samples = 0
        self._last_beat_s = math.nan

    def add(self, chunk: Waveform) -> None:
        if chunk.rate_hz != self._newest[_ANCHOR_HZ] or not abs(chunk.start_s - self.end_s) <= ROUNDING_S:
            self._newest = (self._samples, chunk.start_s, chunk.rate_hz)
            outlived = self._anchors[1:, _ANCHOR_S].searchsorted(chunk.start_s - ANCHOR_MEMORY_S)
            self._anchors = np.concatenate((self._anchors[outlived:], (self._newest,)))
        self._samples += len(chunk.samples)
        sample, time_s, rate_hz = self._newest
        self.end_s = time_s + (self._samples - sample) / rate_hz

    def end_stretch(self, skipped_samples: int = 0) -> None:
        """`skipped_samples` were fed to the detector, but have no times."""
        self._anchors, self.end_s = self._anchors[:0], math.nan
        self._samples += skipped_samples

    def seconds(self, position: float) -> float:
        return _seconds(self._anchors, position)

    def convert(self, peaks: Floats, changes: Floats) -> None:
        """In place: the peaks become the rows of found beats, and the changes get times."""
        self._last_beat_s = _put_in_time(self._anchors, self._last_beat_s, peaks, changes)
