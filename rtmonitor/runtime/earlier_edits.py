"""Edits of the second release, which took the leap of a table's stamps into summer time for a gap."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from ..base.edits import Edit
from ..base.inputs import end_of
from ..sources.clocks import with_beat_times
from ..sources.dates import DAY_S
from ..sources.kinds import StoredSource
from ..sources.wall_time import clock_of, offset_changes


def _end_s(source: StoredSource) -> float:
    return max(map(end_of, with_beat_times(source.read())), default=0.0)


def moved_with_summer_time(
    edits: Sequence[Edit], source: StoredSource, open_without_zone: Callable[[], StoredSource]
) -> list[Edit] | None:
    """The edits at the times that their beats have now, or None if they were not made with that gap.

    Edits of later releases name their recording, so those that do are left alone.
    """
    clock = clock_of(source.info)
    if not edits or not clock or any(edit.recording for edit in edits):
        return None
    start_s = clock.start.timestamp()
    times_s = [time_s for edit in edits for time_s in (edit.time_s, edit.end_s or edit.time_s)]
    changes = offset_changes(clock.start.tzinfo, start_s, start_s + min(max(times_s), 366 * DAY_S))
    leaps = (
        (unix_s - start_s, after_s - before_s) for unix_s, before_s, after_s in changes if after_s > before_s
    )
    at_s, leap_s = next(leaps, (0.0, 0.0))
    has_edit_in_gap = any(at_s < time_s < at_s + leap_s for time_s in times_s)
    if not leap_s or has_edit_in_gap:
        return None
    if _end_s(open_without_zone()) - _end_s(source) < leap_s / 2:  # The file's own stamps do not leap.
        return None

    def moved(time_s: float) -> float:
        return round(time_s - leap_s, 6) if time_s > at_s else time_s

    return [
        replace(edit, time_s=moved(edit.time_s), end_s=edit.end_s and moved(edit.end_s)) for edit in edits
    ]
