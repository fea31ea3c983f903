"""The median and other quantiles of a value's recent past."""

import math
from bisect import bisect_left, insort
from collections import deque

# No heart beats faster, so only a faulty table can fill a window beyond this.
_MAX_VALUES_PER_S = 10


class Window:
    """The values of `span_s` that ended `delay_s` ago. Unknown values only let time pass."""

    def __init__(self, span_s: float, delay_s: float = 0.0) -> None:
        self._span_s, self._delay_s = span_s, delay_s
        self._room = math.ceil(_MAX_VALUES_PER_S * span_s)
        self._waiting: deque[tuple[float, float]] = deque(maxlen=math.ceil(_MAX_VALUES_PER_S * delay_s) + 1)
        self._held: deque[tuple[float, float]] = deque()
        self._ordered: list[float] = []

    def __len__(self) -> int:
        return len(self._ordered)

    def add(self, time_s: float, value: float) -> None:
        if not math.isnan(value):
            self._waiting.append((time_s, value))
        end_s = time_s - self._delay_s
        while self._waiting and self._waiting[0][0] <= end_s:
            self._held.append(self._waiting.popleft())
            insort(self._ordered, self._held[-1][1])
        while self._held and (self._held[0][0] <= end_s - self._span_s or len(self._held) > self._room):
            del self._ordered[bisect_left(self._ordered, self._held.popleft()[1])]

    def quantile(self, share: float) -> float:
        if not self._ordered:
            return math.nan
        place = share * (len(self._ordered) - 1)
        lower, upper = self._ordered[math.floor(place)], self._ordered[math.ceil(place)]
        return lower + (upper - lower) * (place % 1)

    def median(self) -> float:
        return self.quantile(0.5)
