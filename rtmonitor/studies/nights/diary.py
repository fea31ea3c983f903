"""A sleep diary, as people keep one: a row for each subject and night, with two times."""

import re
from collections.abc import Callable, Sequence
from datetime import datetime, time, timedelta
from itertools import pairwise
from pathlib import Path

from ...base.errors import InputError
from ...base.text import listed
from ...sources.dates import DAY_S
from ...sources.table_text import number
from ...sources.written_times import numbered_stamp, stamp_in
from ..cells import Moments, name_in
from ..named_rows import NamedRow, quoted, read_named_rows
from ..study import DiaryNight
from .windows import evening_of

LONGEST_NIGHT = timedelta(hours=16)
_DAY = timedelta(days=1)
_MOST_ERRORS = 10
_SPREADSHEET_YEAR = 1904
_OTHER_NAMES = {
    "subject": "id subject_id participant participant_id",
    "start": "bed bedtime bed_time to_bed in_bed went_to_bed lights_out lights_off asleep sleep sleep_start "
    "sleep_onset start_time from",
    "end": "wake wake_time waketime wake_up wake_up_time woke woke_up awake got_up get_up out_of_bed rise lights_on "
    "sleep_end sleep_offset end_time to until",
    "night": "evening night_of",
    "morning": "wake_date end_date",
    "start_date": "bed_date",
}
_ALIASES = {other: name for name, others in _OTHER_NAMES.items() for other in others.split()}
_EARLIEST_HOUR = {"start_date": 0, "night": 12, "morning": -12, "date": 12}
"""For each column of dates, the hour of its day from which the night may begin."""
_UNFILLED = re.compile(r"n/?a|nan|none|null|[-\u2013\u2014?.]*", re.IGNORECASE)
_DAY_FRACTION = re.compile(r"0[.,]\d{3,}")


def _with_noon(date_cell: str) -> str:
    """So that it reads as a date and time. A spreadsheet may give a date as its count of days."""
    if re.fullmatch(r"\d{5}([.,]0+)?", date_cell):
        return f"{date_cell[:5]}.5"
    return date_cell if ":" in date_cell else f"{date_cell} 12:00"


class _Reader:
    def __init__(self, rows: Sequence[NamedRow]) -> None:
        times = [row.cells[name] for row in rows for name in ("start", "end")]
        self._moments = Moments([*times, *(_with_noon(row.cells[n]) for row in rows for n in _EARLIEST_HOUR)])
        self._has_fractions = any(map(_DAY_FRACTION.fullmatch, times))

    def time_of_day(self, cell: str) -> time | None:
        """If it has no date: 23:30, 11:30 pm, 11 pm, 23.30, 23h30, 24:00, or a spreadsheet's share of a day."""
        if self._has_fractions and re.fullmatch(r"0([.,]\d+)?", cell):
            minutes = round(float(cell.replace(",", ".")) * DAY_S / 60)
            return time(minutes // 60 % 24, minutes % 60)
        text = re.sub(r"^(\d\d?)[.h](\d\d)(?= *([ap]\.?m\.?)?$)", r"\1:\2", cell.lower())
        text = re.sub(r"^(\d\d?)(?= *[ap]\.?m\.?$)", r"\1:00", text)
        stamp = stamp_in(re.sub(r"^24(?=:)", "0", text))
        # A spreadsheet gives a bare time the first day of its calendar.
        return stamp.of_day if stamp and all(day.year <= _SPREADSHEET_YEAR for day in stamp.dates) else None

    def _moment(self, name: str, cell: str) -> datetime:
        if not (stamp_in(cell) or numbered_stamp(number(cell, unit=""))):
            raise InputError(f"{name} {quoted(cell)} is not a time; write it as 22:30, or 2026-03-28 22:30")
        try:
            return self._moments.read(cell)
        except InputError as error:
            raise InputError(f"{name} {error}") from None

    def _earliest(self, name: str, cell: str) -> datetime:
        """The earliest moment at which a night with this date in the column `name` can begin."""
        stamp = stamp_in(_with_noon(cell))
        try:
            day = self._moments.read(_with_noon(cell)).date()
        except InputError:
            readings = " or ".join(f"{day.day} {day:%B %Y}" for day in stamp.dates) if stamp else ""
            problem = f"may be {readings}" if readings else "is not a date"
            raise InputError(f"{name} {quoted(cell)} {problem}; write it as 2026-03-28") from None
        return datetime.combine(day, time.min) + timedelta(hours=_EARLIEST_HOUR[name])

    def _start(self, row: NamedRow, end: datetime | None) -> datetime:
        """A start without a date takes it from a dated `end`, or else from a column of dates."""
        cell, dated = row.cells["start"], next((name for name in _EARLIEST_HOUR if row.cells[name]), None)
        if not (of_day := self.time_of_day(cell)):
            start = self._moment("start", cell)
        elif end:
            start = _next(of_day, end - _DAY)
        elif dated:
            return _next(of_day, self._earliest(dated, row.cells[dated]))
        else:
            raise InputError(f"start {quoted(cell)} has no date; give the evening's in a column night")
        # Beside whole times, a date may be the evening's or the morning's.
        if dated and not -_DAY <= _on_wall(start) - self._earliest(dated, row.cells[dated]) < 1.5 * _DAY:
            raise InputError(
                f"{dated} {quoted(row.cells[dated])} does not fit a start on {start.date()}; check both"
            )
        return start

    def _times(self, row: NamedRow) -> tuple[datetime, datetime]:
        if of_day := self.time_of_day(row.cells["end"]):
            start = self._start(row, None)
            return start, _next(of_day, start)
        end = self._moment("end", row.cells["end"])
        return self._start(row, end), end

    def night(self, row: NamedRow) -> DiaryNight:
        if row.problem:
            raise InputError(row.problem)
        if not (subject := name_in(row.cells["subject"])):
            raise InputError("it has no subject")
        start, end = self._times(row)
        length = end - start if start.tzinfo and end.tzinfo else _on_wall(end) - _on_wall(start)
        span = f"from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}"
        if length <= timedelta():
            raise InputError(f"the night {span} does not end after it begins; check its dates")
        if length > LONGEST_NIGHT:
            raise InputError(
                f"the night {span} is longer than {LONGEST_NIGHT.seconds // 3600} hours; "
                "check its dates, and use the 24-hour clock or am and pm"
            )
        return DiaryNight(row.number, subject, start, end)


def _on_wall(moment: datetime) -> datetime:
    return moment.replace(tzinfo=None)


def _next(of_day: time, earliest: datetime) -> datetime:
    """The first moment with this time of day, from `earliest` on."""
    moment = datetime.combine(earliest.date(), of_day)
    return moment + _DAY * (_on_wall(moment) < _on_wall(earliest))


def _is_unfilled(row: NamedRow) -> bool:
    return not row.problem and any(_UNFILLED.fullmatch(row.cells[name]) for name in ("start", "end"))


def _clashes(nights: Sequence[DiaryNight]) -> dict[int, str]:
    clashes = {}
    for first, second in pairwise(
        sorted(nights, key=lambda night: (night.subject.casefold(), _on_wall(night.start)))
    ):
        if first.subject.casefold() != second.subject.casefold():
            continue
        if (night := evening_of(first.start)) == evening_of(second.start):
            clashes[second.row] = f"row {first.row} has {first.subject}'s night of {night} too; keep one"
        elif _on_wall(second.start) < _on_wall(first.end):
            clashes[second.row] = f"it begins before the night of row {first.row} has ended; check both"
    return clashes


def read_diary(path: Path, warn: Callable[[str], None] = lambda _: None) -> list[DiaryNight]:
    """Raises InputError, which names the rows at fault."""
    table = read_named_rows(path, ("subject", "start", "end"), list(_EARLIEST_HOUR), _ALIASES)
    unfilled = [row.number for row in table.rows if _is_unfilled(row)]
    reader, nights, errors = _Reader(table.rows), [], {}
    for row in table.rows:
        try:
            nights += [] if _is_unfilled(row) else [reader.night(row)]
        except InputError as error:
            errors[row.number] = str(error)
    if errors := errors | _clashes(nights):
        lines = [f"{path}: row {row}: {errors[row]}" for row in sorted(errors)]
        more = [f"and {len(lines) - _MOST_ERRORS:,} more rows"] * (len(lines) > _MOST_ERRORS)
        raise InputError("\n".join(lines[:_MOST_ERRORS] + more))
    if not nights:
        raise InputError(f"{path} has no night; give each a row with its subject, start and end")
    for warning in table.warnings:
        warn(warning)
    if unfilled:
        warn(f"{path.name}: rows without a start or an end are not used: {listed(map(str, unfilled))}")
    has_bare_times = any(reader.time_of_day(row.cells["start"]) for row in table.rows)
    if has_bare_times and [name for name in _EARLIEST_HOUR if name in table.columns] == ["date"]:
        warn(
            f"{path.name}: each date is taken as the evening's; name that column night, or morning if it is that"
        )
    return nights
