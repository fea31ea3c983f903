"""Quantities that change linearly from one stated time to the next."""

from bisect import bisect_right
from collections.abc import Sequence


class Course:
    """Each knot is a time in seconds followed by values. Before the first and after the last, they hold."""

    def __init__(self, knots: Sequence[Sequence[float]]) -> None:
        self._times_s = [float(knot[0]) for knot in knots]
        self._values = [[float(value) for value in knot[1:]] for knot in knots]

    def at(self, time_s: float) -> list[float]:
        """What `np.interp` gives for each value. A simulation asks at every beat, for which that is slow."""
        after = bisect_right(self._times_s, time_s)
        if after in (0, len(self._times_s)):
            return self._values[max(after - 1, 0)]
        start_s, end_s = self._times_s[after - 1 : after + 1]
        return [
            first if first == last else (last - first) / (end_s - start_s) * (time_s - start_s) + first
            for first, last in zip(self._values[after - 1], self._values[after], strict=True)
        ]
