"""A marker's time as it was written, before it is known which clock it is on."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta

from .dates import DAY_S, SECOND_SCALES_S, SPREADSHEET_EPOCH, moment

_STAMP = re.compile(
    r"(?:(?P<date>.*?\d)(?:t|_|,? +))?(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?P<fraction>[.,]\d+)?)?"
    r" *(?:(?P<half>[ap])\.?m\.?)? *(?P<utc>z|utc|gmt)? *(?P<offset>[-+]\d\d(?::?\d\d)?)?"
)
_DATE_FORMS = ("%Y %m %d", "%Y%m%d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y")
_NAMED_MONTHS = ("%d %b %Y", "%d %b %y", "%b %d %Y", "%d %B %Y", "%B %d %Y")
_SERIAL_DAYS = (36_526, 73_051)


@dataclass(frozen=True)
class Stamp:
    """What a clock showed."""

    of_day: time
    dates: tuple[date, ...] = ()
    """Empty for a bare time of day, and two for a date such as 03/04/2026."""

    @staticmethod
    def of(when: datetime) -> "Stamp":
        offset = when.strftime("%z")  # A zone's own rules would need the date.
        zone = datetime.strptime(offset, "%z").tzinfo if offset else None
        return Stamp(when.time().replace(tzinfo=zone), (when.date(),))


@dataclass(frozen=True)
class WrittenMarker:
    """It has `seconds`, a `stamp` or both: 06:30:00 may be a time since the start, or a time of day."""

    label: str
    is_note: bool
    seconds: float = math.nan
    stamp: Stamp | None = None
    written: str = field(default="", repr=False)
    """The time as it stands, after its file and line. It is for messages, and decides no result."""


def _dates(text: str) -> tuple[date, ...]:
    found, text = [], re.sub(r"[-/., ]+", " ", text)
    for form in (*_DATE_FORMS, *_NAMED_MONTHS):
        with suppress(ValueError):
            found.append(datetime.strptime(text, form).date())
    return tuple(dict.fromkeys(found))


def stamp_in(text: str) -> Stamp | None:
    """A time of day, with or without a date and a zone."""
    if not (match := _STAMP.fullmatch(" ".join(text.lower().split()))):
        return None
    hour, dates = int(match["hour"]), _dates(match["date"]) if match["date"] else ()
    if (match["date"] and not dates) or (match["half"] and hour > 12):
        return None
    hour = hour % 12 + 12 * (match["half"] == "p") if match["half"] else hour
    zone = match["offset"] or ("Z" if match["utc"] else "")
    try:
        seconds = f"{match['second'] or '00'}{match['fraction'] or ''}"
        return Stamp(time.fromisoformat(f"{hour:02}:{match['minute']}:{seconds}{zone}"), dates)
    except ValueError:
        return None


def numbered_stamp(number: float) -> Stamp | None:
    """A Unix time, or a date that a spreadsheet saved as its count of days."""
    if _SERIAL_DAYS[0] < number < _SERIAL_DAYS[1] and number % 1:
        return Stamp.of(SPREADSHEET_EPOCH + timedelta(seconds=round(number * DAY_S, 1)))
    return next((Stamp.of(when) for scale_s in SECOND_SCALES_S if (when := moment(number * scale_s))), None)
