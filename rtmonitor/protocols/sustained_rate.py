"""The heart rate that has lasted, as the criterion of orthostatic tachycardia reads it."""

import math
import statistics
from collections import deque

# A beat's rate stands for the seconds since the beat before it, unless they are more than this.
_LONGEST_HELD_S = 5


class SustainedRate:
    """The lowest of the readings of the last `apart_s`, each the median rate of `reading_s`.

    The rate is sampled every second. A median over beats would favour fast ones, and prolong an overshoot.
    """

    def __init__(self, reading_s: float, apart_s: float) -> None:
        self._window = max(round(reading_s), 1)
        self._rates_bpm: deque[float] = deque(maxlen=self._window)
        self._readings_bpm = deque([math.nan] * (round(apart_s) + 1), maxlen=round(apart_s) + 1)
        self._second = 0
        self.lag_s = reading_s / 2
        """A reading describes the middle of its window."""
        self.bpm = math.nan
        """Unknown unless the first and the last reading are both known."""

    def add(self, beat_s: float, bpm: float) -> None:
        seconds = int(beat_s) - self._second
        if seconds <= 0:
            return
        self._second += seconds
        if seconds > _LONGEST_HELD_S:
            # More unknown seconds than both windows hold would change nothing further.
            unknown_s = min(seconds - 1, self._window + len(self._readings_bpm))
            samples_bpm = [math.nan] * unknown_s + [bpm]
        else:
            samples_bpm = [bpm] * seconds
        for sample_bpm in samples_bpm:
            self._add_second(sample_bpm)
        first, last = self._readings_bpm[0], self._readings_bpm[-1]
        # A NaN after a number never compares as the lower, so unknown readings between the two are passed over.
        self.bpm = math.nan if math.isnan(first + last) else min(self._readings_bpm)

    def _add_second(self, bpm: float) -> None:
        """A reading needs the rate of more than half of its seconds."""
        self._rates_bpm.append(bpm)
        rates_bpm = [rate for rate in self._rates_bpm if not math.isnan(rate)]
        is_known = 2 * len(rates_bpm) > self._window
        self._readings_bpm.append(statistics.median(rates_bpm) if is_known else math.nan)
