"""A marker's time as it was written, before it is known which clock it is on."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta

_STAMP = re.compile(
    r"(?:(?P<date>.*?\d)(?:t|_|,? +))?(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?P<fraction>[.,]\d+)?)?"
    r" *(?:(?P<half>[ap])\.?m\.?)? *(?P<utc>z|utc|gmt)? *(?P<offset>[-+]\d\d(?::?\d\d)?)?"
)
_DATE_FORMS = ("%Y %m %d", "%Y%m%d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y")
_NAMED_MONTHS = ("%d %b %Y", "%d %b %y", "%b %d %Y", "%d %B %Y", "%B %d %Y")
# Unix times of this century, in any unit from seconds to nanoseconds.
_UNIX_S, _UNIX_SCALES = (946_684_800, 4_102_444_800), (1, 1e-3, 1e-6, 1e-9)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SERIAL_DAYS, _SERIAL_EPOCH = (36_526, 73_051), datetime(1899, 12, 30)


@dataclass(frozen=True)
class Stamp:
    """What a clock showed."""

    of_day: time
    dates: tuple[date, ...] = ()
    """Empty for a bare time of day, and two for a date such as 03/04/2026."""

    @staticmethod
    def of(moment: datetime) -> "Stamp":
        offset = moment.strftime("%z")  # A zone's own rules would need the date.
        zone = datetime.strptime(offset, "%z").tzinfo if offset else None
        return Stamp(moment.time().replace(tzinfo=zone), (moment.date(),))


@dataclass(frozen=True)
class WrittenMarker:
    """Its time has one reading or both: 06:30:00 is a length of time, and a time of day."""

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
    zone = match["offset"] or "Z" * bool(match["utc"])
    try:
        seconds = f"{match['second'] or '00'}{match['fraction'] or ''}"
        return Stamp(time.fromisoformat(f"{hour:02}:{match['minute']}:{seconds}{zone}"), dates)
    except ValueError:
        return None


def numbered_stamp(number: float) -> Stamp | None:
    """A Unix time, or a date that a spreadsheet saved as its count of days."""
    if _SERIAL_DAYS[0] < number < _SERIAL_DAYS[1] and number % 1:
        return Stamp.of(_SERIAL_EPOCH + timedelta(seconds=round(number * 86_400, 1)))
    times_s = [number * scale for scale in _UNIX_SCALES if _UNIX_S[0] < number * scale < _UNIX_S[1]]
    return Stamp.of(_EPOCH + timedelta(seconds=times_s[0])) if times_s else None
