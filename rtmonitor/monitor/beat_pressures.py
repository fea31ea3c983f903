"""Gives each finished row the pressure of its pulse, which is measured a beat or two after the beat."""

import math
from collections import deque

from ..base.events import Beats
from ..base.pressure import PressureReading
from ..base.row_layout import PRESSURES, TIME_S
from .segments import joined_beats

# A table may give a pulse the very time of its beat, rounded down.
EARLY_S = 0.05
# A pressure this long after the last beat belongs to no beat.
LATEST_S = 2.0
# A pulse is measured within this time of its beat, even in a pause and from a source that lags.
WAIT_S = 4.0
MAX_READINGS = 4096


class BeatPressures:
    """A reading belongs to the last beat before it, and a beat takes its first. A cuff's may go to the next."""

    def __init__(self) -> None:
        self._held: list[Beats] = []
        self._readings: deque[PressureReading] = deque(maxlen=MAX_READINGS)
        self._newest_s = -math.inf

    def add_reading(self, reading: PressureReading) -> None:
        self._readings.append(reading)
        self._newest_s = max(self._newest_s, reading.measured_s)

    def add_rows(self, beats: Beats) -> None:
        self._held.append(beats)

    def take(self, now_s: float, is_last: bool = False) -> Beats | None:
        """The rows whose pressures are settled. A row waits for the next, which shows where its pulse must end."""
        count = len(self._held) if is_last else 0
        while count + 1 < len(self._held):
            next_s = self._held[count + 1].values.item(0, TIME_S)
            if (
                self._newest_s < next_s - EARLY_S
                and now_s < self._held[count].values.item(-1, TIME_S) + WAIT_S
            ):
                break
            count += 1
        if not count:
            return None
        blocks, self._held = self._held[:count], self._held[count:]
        beats = joined_beats(blocks)
        self._fill(beats, self._held[0].values.item(0, TIME_S) if self._held else math.inf)
        return beats

    def _fill(self, beats: Beats, next_s: float) -> None:
        times_s, readings = beats.values[:, TIME_S].tolist(), self._readings
        for row, (beat_s, end_s) in enumerate(zip(times_s, [*times_s[1:], next_s], strict=True)):
            own: PressureReading | None = None
            while readings and readings[0].measured_s < min(end_s - EARLY_S, beat_s + LATEST_S):
                reading = readings.popleft()
                is_in_time = reading.is_spot or reading.measured_s >= beat_s - EARLY_S
                if is_in_time and (own is None or own.is_spot):
                    own = reading
            if own:
                beats.values[row, PRESSURES] = own.sbp_mmhg, own.dbp_mmhg, own.map_mmhg
