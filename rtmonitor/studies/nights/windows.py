"""When a subject's nights begin and end: by the clock on the wall, or by a diary."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta, tzinfo

from ...config.nights import NightSettings
from ..study import DiaryNight
from .recordings import PlacedRecording

_DAY, _NOON = timedelta(days=1), timedelta(hours=12)


def evening_of(start: datetime) -> date:
    """A night that begins before noon belongs to the evening before."""
    return (start.replace(tzinfo=None) - _NOON).date()


@dataclass(frozen=True)
class Window:
    """One night. Use `start_s` and `end_s` to subtract or compare: within one zone, datetimes ignore summer time."""

    night: date
    start: datetime
    end: datetime
    is_from_diary: bool = False

    @property
    def start_s(self) -> float:
        return self.start.timestamp()

    @property
    def end_s(self) -> float:
        return self.end.timestamp()

    @property
    def clock_change_s(self) -> float:
        """How far the clocks were put forward during it."""
        on_wall = self.end.replace(tzinfo=None) - self.start.replace(tzinfo=None)
        return on_wall.total_seconds() - (self.end_s - self.start_s)

    def meets(self, start_s: float, end_s: float) -> bool:
        return self.start_s < end_s and start_s < self.end_s


class _WallClock:
    """The subject's local time. People travel, so its zone is that of the recording that began last."""

    def __init__(self, recordings: Sequence[PlacedRecording]) -> None:
        self._starts = [recording.clock.start for recording in recordings]
        self._starts_s = [recording.start_s for recording in recordings]

    def _zone(self, moment: datetime) -> tzinfo | None:
        roughly = moment if moment.tzinfo else moment.replace(tzinfo=self._starts[0].tzinfo)
        return self._starts[max(bisect_right(self._starts_s, roughly.timestamp()) - 1, 0)].tzinfo

    def placed(self, moment: datetime, zone_at: datetime) -> datetime:
        """The moment in the zone that holds at `zone_at`.

        When the clocks change, a 02:30 that does not exist is 03:30, and one that comes twice is the first.
        """
        zone = self._zone(zone_at)
        moment = moment if moment.tzinfo else moment.replace(tzinfo=zone)
        return datetime.fromtimestamp(moment.timestamp(), zone)

    def window(self, start: datetime, end: datetime, is_from_diary: bool = False) -> Window:
        # By its middle, so that a recording that was started a little late still gives the night its zone.
        middle = start + (end.replace(tzinfo=None) - start.replace(tzinfo=None)) / 2
        return Window(evening_of(start), self.placed(start, middle), self.placed(end, middle), is_from_diary)


def _by_clock(night: date, wall: _WallClock, settings: NightSettings) -> Window:
    from_time, to_time = settings.times
    start = datetime.combine(night, from_time) + _DAY * (from_time.hour < 12)
    return wall.window(start, datetime.combine(start.date(), to_time) + _DAY * (to_time < from_time))


def _without_overlaps(windows: list[Window]) -> list[Window]:
    """Trims windows that overlap. The clock's window gives way to a diary's."""
    for at in range(len(windows) - 1):
        first, second = windows[at : at + 2]
        if first.end_s <= second.start_s:
            continue
        if second.is_from_diary:
            windows[at] = replace(first, end=max(first.start, second.start, key=datetime.timestamp))
        else:
            windows[at + 1] = replace(second, start=min(first.end, second.end, key=datetime.timestamp))
    return windows


def night_windows(
    recordings: Sequence[PlacedRecording], diary: Sequence[DiaryNight], settings: NightSettings
) -> list[Window]:
    """Every night from a subject's first recording to the last, and those of the diary. The recordings are in order."""
    wall = _WallClock(recordings)
    last = max(recordings, key=lambda recording: recording.end_s)
    first_day, last_day = recordings[0].clock.start.date(), last.clock.at(last.totals["duration_s"]).date()
    noted = {evening_of(night.start): wall.window(night.start, night.end, True) for night in diary}
    days = (first_day + count * _DAY for count in range(-2, (last_day - first_day).days + 2))
    by_clock = (_by_clock(day, wall, settings) for day in days if day not in noted)
    within = [window for window in by_clock if window.meets(recordings[0].start_s, last.end_s)]
    return _without_overlaps(sorted([*within, *noted.values()], key=lambda window: window.night))
