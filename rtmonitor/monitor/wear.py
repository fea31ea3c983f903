"""The beats, wear time, usable time and gaps of each minute of a recording, as in wear.csv."""

import math

import numpy as np

from ..base.arrays import Floats
from ..base.columns import Column
from ..base.compiling import kernel
from ..base.events import Beats, Table
from ..base.heartbeat import MIN_QUALITY
from ..base.row_layout import RR_MS, TIME_S
from ..base.summaries import Totals
from .gap_log import GapEdge, GapLog
from .phases import usable_time_s

LONGEST_WORN_INTERVAL_S = 10.0
"""A longer silence is taken for a device that is off the body."""
WEAR_COLUMNS = (
    Column("start_s", 6),
    Column("end_s", 6),
    Column("beats", 0),
    Column("wear_s", 6),
    Column("usable_s", 6),
    Column("gaps", 0),
    Column("gaps_s", 6),
    Column("starts_in_gap", 0),
    Column("ends_in_gap", 0),
    Column("idle", 5),
)
_MINUTE_S = 60.0
_INSTANT_S = 1e-3
_INSIDE_S = 1.0  # So far after its start, a time lies in a minute however it was rounded.
_SUMS = 6
_START_S, _BEATS, _WEAR_S, _USABLE_S, _IDLE_SUM, _IDLE_COUNT = range(_SUMS)


@kernel
def _tally(values: Floats, quality: int, idle: int, lead_s: float, minutes: Floats, count: int) -> int:
    """Returns how many minutes are now in use. Each that has a beat follows the minute before it."""
    for row in range(len(values)):
        time_s = max(values[row, TIME_S], 0.0)
        start_s = np.floor((time_s + lead_s) / _MINUTE_S) * _MINUTE_S - lead_s
        for needed_s in (start_s - _MINUTE_S, start_s):
            if count == 0 or needed_s > minutes[count - 1, _START_S] + _INSIDE_S:
                minutes[count, _START_S], count = needed_s, count + 1
        usable_s, interval_s = usable_time_s(values, row), values[row, RR_MS] / 1000
        # Electrodes off the skin give noise, whose beats are of poor quality, as are a strap's without contact.
        is_heard = interval_s <= LONGEST_WORN_INTERVAL_S and values[row, quality] >= MIN_QUALITY
        wear_s = min(interval_s, time_s) if is_heard or usable_s > 0 else 0.0
        for column, length_s in ((_WEAR_S, wear_s), (_USABLE_S, usable_s)):
            within_s = min(length_s, time_s - start_s)
            minutes[count - 1, column] += within_s
            minutes[count - 2, column] += length_s - within_s
        minutes[count - 1, _BEATS] += 1
        if not np.isnan(values[row, idle]):
            minutes[count - 1, _IDLE_SUM] += values[row, idle]
            minutes[count - 1, _IDLE_COUNT] += 1
    return count


def _steps(totals_s: Floats) -> Floats:
    """Totals are rounded, and not their steps, so that a column adds up to the microsecond."""
    return np.diff(np.round(totals_s, 6), prepend=0.0)


class Wear:
    """It keeps 48 bytes for each minute that has beats. An interval is shared between the minutes that it spans."""

    def __init__(self, lead_s: float = 0.0) -> None:
        """`lead_s` is how far the clock's minute had run at time 0."""
        self._lead_s = lead_s
        self._minutes, self._count = np.zeros((0, _SUMS)), 0
        self._places: list[int] = []

    def add(self, beats: Beats) -> None:
        if not self._places:
            names = [column.name for column in beats.columns]
            self._places = [names.index("quality"), names.index("idle")]
        if not len(values := beats.values):
            return
        span_s = values.item(-1, TIME_S) - values.item(0, TIME_S)
        most = self._count + min(2 * len(values), math.ceil(span_s / _MINUTE_S) + 3)
        if most > len(self._minutes):
            self._minutes = np.concatenate((self._minutes, np.zeros((most, _SUMS))))
        quality, idle = self._places
        self._count = _tally(values, quality, idle, self._lead_s, self._minutes, self._count)

    def _edges_s(self, gap_edges_s: Floats, end_s: float) -> Floats:
        """Minutes in which nothing changes, such as those of a long gap, make one row."""
        eventful_s = np.concatenate((self._minutes[: self._count, _START_S] + _INSIDE_S, gap_edges_s))
        minutes = np.floor((eventful_s + self._lead_s) / _MINUTE_S)
        edges_s = np.union1d(minutes, minutes + 1) * _MINUTE_S - self._lead_s
        return np.concatenate(([0.0], edges_s[(edges_s > 0) & (edges_s < end_s - _INSTANT_S)], [end_s]))

    def table(self, totals: Totals, gap_log: GapLog) -> Table:
        """Its rows follow on one another from time 0 to the end, and add up to the totals."""
        end_s, last = totals["duration_s"], gap_log.edges[-1]
        edges = [*gap_log.edges, GapEdge(max(end_s, last.time_s), totals["gaps"], totals["gaps_s"])]
        gap_edges_s, gaps, gaps_s = np.array(edges).T
        edges_s = self._edges_s(gap_edges_s, end_s)
        starts_s, ends_s = edges_s[:-1], edges_s[1:]

        def by_row(times_s: Floats, amounts: Floats) -> Floats:
            rows = np.maximum(starts_s.searchsorted(times_s, "right") - 1, 0)
            return np.bincount(rows, amounts, len(starts_s)).astype(float)

        def lost_until_s(times_s: Floats) -> Floats:
            return np.interp(times_s, gap_edges_s, gaps_s)

        def is_gap_from(times_s: Floats) -> Floats:
            lost_s = lost_until_s(times_s + _INSTANT_S) - lost_until_s(times_s)
            return (lost_s > _INSTANT_S / 2).astype(float)

        minutes = self._minutes[: self._count]
        beats, wear_s, usable_s, idle_sum, idle_count = (
            by_row(minutes[:, _START_S] + _INSIDE_S, sums) for sums in minutes[:, _BEATS:].T
        )
        columns = (
            *(starts_s, ends_s, beats),
            _steps(np.minimum(wear_s.cumsum(), end_s)),
            _steps(np.minimum(usable_s.cumsum(), totals["usable_s"])),
            by_row(gap_edges_s, np.diff(gaps, prepend=0.0)),
            _steps(np.append(lost_until_s(ends_s[:-1]), totals["gaps_s"])),
            *(is_gap_from(starts_s), is_gap_from(ends_s - _INSTANT_S)),
            idle_sum / np.where(idle_count > 0, idle_count, np.nan),
        )
        return Table(WEAR_COLUMNS, np.array(columns).T)
