"""When gaps are so frequent that, however short each is, too few whole intervals lie between them."""

import math
from collections import deque

# A link that loses one packet in a hundred, at random, has so many about once a day.
MANY_GAPS, WITHIN_S = 5, 20.0


class FrequentGaps:
    def __init__(self) -> None:
        self.since_s = math.nan
        """When they began, if the newest gap is one of many; otherwise NaN."""
        self._starts_s: deque[float] = deque(maxlen=MANY_GAPS)

    def add(self, start_s: float) -> None:
        self._starts_s.append(start_s)
        if len(self._starts_s) < MANY_GAPS or start_s - self._starts_s[0] > WITHIN_S:
            self.since_s = math.nan
        elif math.isnan(self.since_s):
            self.since_s = self._starts_s[0]
