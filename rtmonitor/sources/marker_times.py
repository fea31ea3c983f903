"""Putting the user's markers on a source's time axis: which clock their times are on, and where that leaves them."""

import math
from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta

from ..base.errors import InputError
from ..base.inputs import Marker, end_of
from ..base.signals import MAX_TIME_S
from ..base.text import clock_text
from ..config.protocol_names import MarkerTimes
from .clocks import seconds_between, with_beat_times
from .dates import DAY_S
from .kinds import SourceInfo, StoredSource
from .wall_time import local_start
from .written_times import Stamp, WrittenMarker

GivenMarkers = Sequence[Marker | WrittenMarker]
"""A `Marker` is already in seconds from the start."""

# Clocks are written to the second, so two readings this close are one, and a marker this early is at the start.
SAME_S = 1.0
# A live test has no known end. Times of day within this long of its start may well be meant as such.
USUAL_LIVE_S = 4 * 3600.0
_WORDS = {"elapsed": "time since the start", "clock": "times on the clock", "file": "the file's own times"}
# Stands for the date of a file that has only a time of day.
_NO_DATE = date(1980, 1, 15)


def _start(info: SourceInfo) -> datetime | None:
    if info.start or info.start_of_day_s is None:
        return local_start(info)
    return datetime.combine(_NO_DATE, time.min) + timedelta(seconds=info.start_of_day_s)


def _distance_s(time_s: float, end_s: float) -> float:
    """How far this time lies outside the recording; 0 within it."""
    return max(-time_s, time_s - end_s, 0.0)


def _on_day(shown: datetime, start: datetime, end_s: float, above_s: float) -> float:
    """When summer time ends, the clock shows an hour twice. The first is meant, unless the row above is later."""
    first_s, second_s = (seconds_between(start, shown.replace(fold=fold)) for fold in (0, 1))
    return min(first_s, max(first_s, second_s), key=lambda s: (_distance_s(s, end_s), s < above_s, s))


def _by_clock(stamps: Sequence[Stamp | None], start: datetime, end_s: float) -> list[float]:
    """A time of day falls on the day that puts it in the recording, and if several do, after the row above."""
    times_s, above_s = [], 0.0
    for stamp in stamps:
        if stamp is None:
            times_s.append(math.nan)
            continue
        days = stamp.dates if start.date() != _NO_DATE else ()
        if not days:  # A zone, and midnight, may each move it to a neighbouring day.
            near = start.date() + timedelta(days=above_s // DAY_S)
            days = tuple(near + timedelta(days=later) for later in range(-2, 3))
        options_s = [_on_day(datetime.combine(day, stamp.of_day), start, end_s, above_s) for day in days]
        time_s = min(options_s, key=lambda s: (_distance_s(s, end_s), s < above_s - DAY_S / 2, s))
        times_s.append(time_s)
        above_s = time_s if 0 <= time_s <= end_s else above_s
    return times_s


def _readings(rows: Sequence[WrittenMarker], info: SourceInfo, end_s: float) -> dict[str, list[float]]:
    """The times by each clock that every row can be on, in the order in which they are preferred."""
    stamps, start = [row.stamp for row in rows], _start(info)
    readings = {
        "elapsed": [row.seconds for row in rows],
        "clock": _by_clock(stamps, start, end_s) if start else [math.nan],
        "file": [row.seconds - info.origin_s for row in rows],
    }
    # The file's own time column holds dates, or times of day.
    is_on_clock = (
        info.origin_s > DAY_S * 365 or abs(info.origin_s - (info.start_of_day_s or math.inf)) < SAME_S
    )
    if start and is_on_clock and all(stamp and not stamp.of_day.tzinfo for stamp in stamps):
        # A file whose times are in UTC shows another hour than the clock on the wall did.
        own = info.start or start
        readings["file"] = _by_clock(stamps, own.replace(tzinfo=None) if own.tzinfo is UTC else start, end_s)
    return {name: times_s for name, times_s in readings.items() if not any(map(math.isnan, times_s))}


def _differ(first_s: Sequence[float], second_s: Sequence[float]) -> bool:
    return any(abs(first - second) > SAME_S for first, second in zip(first_s, second_s, strict=True))


def _length_s(source: StoredSource) -> float:
    """A table that is read in blocks may not know its length until it has been read."""
    if source.info.duration_s is not None:
        return source.info.duration_s
    skipped = source.info.skipped
    end_s = max(map(end_of, with_beat_times(source.read())), default=0.0)
    source.info.skipped = skipped
    return end_s


def _signed_text(time_s: float) -> str:
    return ("-" if time_s <= -1 else "") + clock_text(abs(time_s))


def _choose(readings: dict[str, list[float]], info: SourceInfo, end_s: float, is_live: bool) -> str:
    """The reading that puts the most markers inside the recording. Where there is a choice, the user is told."""
    inside = {name: sum(_distance_s(s, end_s) <= SAME_S for s in each) for name, each in readings.items()}
    if info.origin_s and min(readings.get("elapsed", [0])) < 0:  # No time has elapsed before the start.
        inside["elapsed"] = -1
    best = [name for name in readings if inside[name] == max(inside.values())]
    chosen = "elapsed" if is_live and "elapsed" in readings else best[0]

    def told(name: str) -> str:
        return f"{_WORDS[name]}, which puts the first at {_signed_text(min(readings[name]))}"

    if "elapsed" in readings and _differ(readings["elapsed"], readings[chosen]):
        info.warn(f"the markers are read as {told(chosen)}; as {_WORDS['elapsed']} they do not fit")
    shown = [chosen]
    for name in best:
        if inside[name] and all(_differ(readings[name], readings[other]) for other in shown):
            shown.append(name)
            info.warn(
                f"the markers are read as {told(chosen)}. They also fit as {told(name)}; "
                f"for that give --marker-times {name}, and to keep this reading --marker-times {chosen}"
            )
    return chosen


def _refusal(rows: Sequence[WrittenMarker], info: SourceInfo, asked: MarkerTimes) -> InputError:
    if asked == "clock" and (row := next((row for row in rows if not row.stamp), None)):
        return InputError(f"{row.written} is not a time of day; write 14:05:12, or leave out --marker-times")
    row = next((row for row in rows if math.isnan(row.seconds)), rows[0])
    if not _start(info):
        problem = f"is on the clock, but {info.name} does not say when it started"
    elif asked == "elapsed":
        problem = "is on the clock, against --marker-times elapsed"
    else:
        problem = "is on the clock, and other rows are not"
    return InputError(f"{row.written} {problem}; write seconds from the start, such as 312.5, or 0:05:12.5")


def _times_s(
    rows: Sequence[WrittenMarker], source: StoredSource | SourceInfo, asked: MarkerTimes
) -> list[float]:
    info, stored = (source.info, source) if isinstance(source, StoredSource) else (source, None)
    has_choice = info.origin_s or (_start(info) and rows[0].stamp)
    end_s = _length_s(stored) if stored and has_choice else info.duration_s or USUAL_LIVE_S
    if not stored and asked == "clock":  # Any time of day is yet to come, unless it has only just passed.
        end_s = DAY_S - USUAL_LIVE_S
    readings = _readings(rows, info, end_s)
    if asked == "file" and asked not in readings:
        asked = "clock"
    if not readings or asked not in (*readings, "auto"):
        raise _refusal(rows, info, asked)
    chosen = _choose(readings, info, end_s, not stored) if asked == "auto" else asked
    times_s = readings[chosen]
    if chosen == "elapsed":
        _check_elapsed(rows, info, asked)
    elif all(_distance_s(time_s, end_s if stored else DAY_S) > SAME_S for time_s in times_s):
        raise InputError(
            f"no marker lies inside {info.name}, which starts at {_start_text(info)}: {rows[0].written} would be "
            f"at {_signed_text(times_s[0])}; check that they are of one test, and their time zone"
        )
    return times_s


def _check_elapsed(rows: Sequence[WrittenMarker], info: SourceInfo, asked: MarkerTimes) -> None:
    for row in rows:
        if not 0 <= row.seconds < MAX_TIME_S / 100:
            raise _refusal([row], info, asked) if row.stamp and not _start(info) else not_a_time(row.written)
    are_all_late = min(row.seconds for row in rows) > (info.duration_s or math.inf)
    if rows[0].stamp and not _start(info) and are_all_late:
        info.warn("the markers may be times of day, but the recording does not say when it started")


def _start_text(info: SourceInfo) -> str:
    if not (start := _start(info)):
        return f"{info.origin_s:g} s"
    return " ".join(f"{start:%H:%M:%S %Z on %Y-%m-%d}".split()) if info.start else f"{start:%H:%M:%S}"


def not_a_time(written: str) -> InputError:
    return InputError(
        f"{written} is not a time from the start of the recording; "
        "write seconds, such as 312.5, or 0:05:12.5, or a time of day"
    )


def placed(given: GivenMarkers, source: StoredSource | SourceInfo, asked: MarkerTimes) -> list[Marker]:
    """In time order, and in seconds from the start. A live source is given by what is known of it."""
    markers = [marker for marker in given if isinstance(marker, Marker)]
    if rows := [row for row in given if isinstance(row, WrittenMarker)]:
        timed = list(zip(_times_s(rows, source, asked), rows, strict=True))
        if early := [row for time_s, row in timed if time_s < -SAME_S]:
            (source.info if isinstance(source, StoredSource) else source).warn(
                f"markers before the start of the recording, left out: {len(early)}, such as '{early[0].label}'"
            )
        markers += [
            Marker(min(max(round(time_s, 6), 0.0), MAX_TIME_S / 2), row.label, row.is_note)
            for time_s, row in timed
            if time_s >= -SAME_S
        ]
    return sorted(markers, key=lambda marker: marker.time_s)
