"""Polar .hrm files: sections of text, which hold intervals if the watch was in R-R mode."""

import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from rtmonitor.base.errors import InputError
from rtmonitor.base.text_files import read_text
from rtmonitor.sources import SourceOptions

from .base import annotation_markers
from .intervals import IntervalFile
from .limits import MAX_WORKOUT_BYTES
from .table.cells import listed_numbers

_RR_MODE = "238"


def open_hrm(path: Path, _options: SourceOptions) -> IntervalFile:
    _, *parts = re.split(r"(?m)^[ \t]*\[([\w-]+)\][ \t,;]*$", read_text(path, MAX_WORKOUT_BYTES))
    sections = {name.lower(): body for name, body in zip(parts[::2], parts[1::2], strict=True)}
    params = {key.lower(): value for key, value in re.findall(r"(\w+) *= *(\S*)", sections.get("params", ""))}
    if "hrdata" not in sections:
        raise InputError("this Polar file is truncated: it has no [HRData]; copy it again")
    if params.get("interval") != _RR_MODE:
        raise InputError(
            f"this Polar file holds averaged heart rates (Interval={params.get('interval', '?')}) and no "
            "intervals between beats; set the watch's recording rate to R-R"
        )
    source = IntervalFile(path, "Polar HRM")
    source.set_intervals(listed_numbers(sections["hrdata"], r"(?<=\d)[ \t].*"), "ms")
    with suppress(ValueError, KeyError):
        source.info.start = datetime.strptime(
            params["date"] + params["starttime"][:8].strip("."), "%Y%m%d%H:%M:%S"
        )
    clock = r"(\d{1,4}):(\d\d):(\d\d(?:\.\d)?)"
    laps_s = [_seconds(*lap) for lap in re.findall(f"(?m)^{clock}", sections.get("inttimes", ""))]
    for lap, text in re.findall(r"(?m)^(\d{1,4})[ \t]+(.+)", sections.get("intnotes", "")):
        if 1 <= int(lap) <= len(laps_s):
            source.markers += annotation_markers(laps_s[int(lap) - 1], text)
    length = re.match(clock, params.get("length", ""))
    if length and source.rr_ms.sum() / 1000 < 0.9 * _seconds(*length.groups()) - 10:
        source.info.warn(
            f"its header claims {length[0]}, but its intervals add up to less; it may be cut short"
        )
    return source


def _seconds(hours: str, minutes: str, seconds: str) -> float:
    return 3600 * int(hours) + 60 * int(minutes) + float(seconds)
