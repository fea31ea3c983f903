"""One live run's time axis: it never runs backwards, and each break in it is announced once."""

import numpy as np

from rtmonitor.base.arrays import Samples
from rtmonitor.base.inputs import Input, gap_in
from rtmonitor.base.signals import ECG, RrChunk, Signal, Waveform, waveform

MIN_GAP_S = 0.05
# Sample time is drawn to the stamps so gently that no interval changes by more than 1 ms in 1,000.
STEERING_TIME_S = 60.0
MAX_STEERING = 0.001


class Timeline:
    def __init__(self, signal: Signal = ECG) -> None:
        self.signal = signal
        self.end_s = 0.0
        self.flowing = False
        """False before the first data and after a gap."""
        self._earliest_s = 0.0

    def cut(self, reason: str) -> list[Input]:
        """End the present stretch of data, if there is one."""
        if not self.flowing:
            return []
        self.flowing = False
        self._earliest_s = self.end_s + MIN_GAP_S
        return [gap_in(self.signal, self.end_s, reason)]

    def samples(self, samples: Samples, period_s: float, due_end_s: float) -> Waveform:
        """Append samples, which by the source's stamps should end at `due_end_s`."""
        span_s = len(samples) * period_s
        if self.flowing:
            start_s = self.end_s
            steering = (due_end_s - start_s - span_s) / STEERING_TIME_S
            period_s *= 1 + max(-MAX_STEERING, min(MAX_STEERING, steering))
        else:
            start_s = max(due_end_s - span_s, self._earliest_s)
        chunk = waveform(samples, 1 / period_s, start_s, self.signal)
        self.end_s, self.flowing = chunk.end_s, True
        return chunk

    def beats(self, rr_ms: list[float], due_end_s: float) -> RrChunk:
        """Append beats by summing. `due_end_s` places the last of them only when they open a stretch."""
        sums_s = np.cumsum(rr_ms) / 1000
        origin_s = self.end_s if self.flowing else max(due_end_s - sums_s[-1], self._earliest_s - sums_s[0])
        times_s = origin_s + sums_s
        self.end_s, self.flowing = float(times_s[-1]), True
        return RrChunk(rr_ms, times_s)
