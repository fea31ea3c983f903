"""Cutting input and events at the end of a day, and counting their times from its start."""

from dataclasses import replace

import numpy as np

from ...base.events import Alert, Beats, Estimates, NnSeries
from ...base.inputs import Gap, Input, Marker, Timed
from ...base.signals import Chunk
from ...sources.clocks import shifted
from ...sources.merging import count_begun

DayEvent = Beats | Estimates | Alert | Marker
"""Those that a day's files hold."""
_TIME_COLUMNS = ("time_s", "emitted_s")


def split_input(item: Input, end_s: float) -> tuple[Input | None, Input | None]:
    """What belongs up to this time, and what after it. A gap goes on until data comes, so it belongs to both."""
    if isinstance(item, Chunk):
        count = count_begun(item, end_s)
        if 0 < count < item.count:
            return item.part(0, count), item.part(count, item.count)
        return (item, None) if count == item.count else (None, item)
    if isinstance(item, Gap):
        return (item if item.time_s < end_s else None), item
    return (item, None) if isinstance(item, Timed) and item.time_s <= end_s else (None, item)


def split_event(event: DayEvent, end_s: float) -> tuple[DayEvent | None, DayEvent | None]:
    if isinstance(event, Alert | Marker):
        return (event, None) if event.time_s <= end_s else (None, event)
    time_s = event["time_s"]
    count = int(time_s.searchsorted(end_s, "right"))
    if count in (0, len(event)):
        return (event, None) if count else (None, event)
    before, after = replace(event, values=event.values[:count]), replace(event, values=event.values[count:])
    if isinstance(before, Beats) and isinstance(after, Beats):
        nn_time_s, nn_ms, flags = before.nn
        at = int(nn_time_s.searchsorted(time_s[count - 1], "right"))  # Intervals go with their rows.
        early, late = np.split(before.breathing_from, [count])
        before = replace(before, nn=NnSeries(nn_time_s[:at], nn_ms[:at], flags[:at]), breathing_from=early)
        after = replace(after, nn=NnSeries(nn_time_s[at:], nn_ms[at:], flags[at:]), breathing_from=late)
    return before, after


def input_since(item: Input, start_s: float) -> Input:
    if isinstance(item, Timed):
        return replace(item, time_s=max(item.time_s - start_s, 0.0))
    return shifted(item, -start_s)


def event_since(event: DayEvent, start_s: float) -> DayEvent:
    if isinstance(event, Alert | Marker):
        return replace(event, time_s=max(event.time_s - start_s, 0.0))
    is_time = np.array([column.name in _TIME_COLUMNS for column in event.columns])
    moved = replace(event, values=event.values - start_s * is_time)
    if isinstance(moved, Beats):
        return replace(moved, nn=moved.nn._replace(time_s=np.maximum(moved.nn.time_s - start_s, 0.0)))
    return moved
