"""A subject's profile by the hour of the day, over all days."""

from collections.abc import Iterator

import numpy as np

from ...base.arrays import Floats
from .parts import SAME_S, Part
from .sums import FIGURE_COLUMNS, HOUR_S, SUM_COUNT, TIME_COLUMNS, Row, Sum, figure_cells, time_cells

HOUR_COLUMNS = ("subject", "group", "condition", "hour", *TIME_COLUMNS, *FIGURE_COLUMNS, "remarks")
MIN_HOUR_SEGMENTS = 3


class Hours:
    """It keeps sums, since as rows the hours of a large study would take five times the memory."""

    def __init__(self, names: Row) -> None:
        self.names = names
        self._by_condition: dict[str, Floats] = {}

    def add(self, part: Part, first_s: float, last_s: float) -> None:
        """Only the time from the subject's first recording to the last counts."""
        start_s, end_s = max(first_s, part.start_s), min(last_s, part.end_s)
        if part.condition is None or end_s - start_s < SAME_S:
            return
        zero_s = part.clock.start.timestamp()
        whole_hour = part.clock.at(start_s - zero_s).replace(minute=0, second=0, microsecond=0)
        starts_s = np.arange(whole_hour.timestamp(), end_s, HOUR_S)
        hours = [part.clock.at(each_s + HOUR_S / 2 - zero_s).hour for each_s in starts_s.tolist()]
        sums = self._by_condition.setdefault(part.condition, np.zeros((24, SUM_COUNT)))
        np.add.at(sums, hours, part.sums(*np.clip([starts_s, starts_s + HOUR_S], start_s, end_s)))

    def rows(self) -> Iterator[Row]:
        for condition, by_hour in self._by_condition.items():
            for hour in np.flatnonzero(by_hour[:, Sum.LENGTH_S] >= 1).tolist():
                figures, reason = figure_cells(by_hour[hour], MIN_HOUR_SEGMENTS)
                names = self.names | {"condition": condition or None, "hour": hour}
                yield names | time_cells(by_hour[hour]) | figures | {"remarks": reason or None}
