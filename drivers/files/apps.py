"""Hints from the lines above a table: which app wrote it, and what that app leaves unsaid."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from rtmonitor.errors import InputError

from . import names, stamps
from .cells import number
from .delimiters import split
from .layout import Table

_RATE = re.compile(
    r"(?<![\d.,])(\d+(?:[.,]\d+)?)[\s\"]*(?:hertz|hercios|herts|герц|ヘルツ|赫兹|赫茲)"
    r"|(?:sampl\w*[ _-]?(?:rate|freq\w*)|\bfs|\bsrate|\brate_hz|messrate|abtastrate)"
    r"[^\d\n]{0,12}(\d+(?:[.,]\d+)?)(?![\d.,]*\s*k)",
    re.IGNORECASE,
)
_DATE = re.compile(r"(\d{4}-\d\d-\d\d)[ T_](\d\d)[-:](\d\d)[-:](\d\d)(?: ?([-+]\d\d:?\d\d))?")
_FORMATS = {
    "Polar Sensor Logger": {"phonetimestamp"},
    "ECGLogger": {"time", "ecg", "hr", "rr"},
    "HRV Logger or FatMaxxer": {"rr", "sincestart"},
    "HRV Logger": {"rr", "rrsincestart"},
    "OpenHRV": {"event", "value", "timestamp"},
    "Movesense": {"average", "rrdata"},
}


@dataclass
class Hints:
    format: str = "text table"
    rate_hz: float | None = None
    unit: str | None = None
    start: datetime | None = None
    ecg_column: int | None = None
    counter_column: int | None = None
    """Counts the samples, and so shows the lost ones."""
    only_rows: tuple[int, str] | None = None
    """In a table of several things, the column and the value that mark the intervals."""
    has_beat_times: bool = False
    is_optical: bool = False


def stated_start(text: str) -> datetime | None:
    if match := _DATE.search(text):
        with suppress(ValueError):
            return datetime.fromisoformat("{} {}:{}:{}{}".format(*match.groups("")))
    return None


def apply_hints(table: Table) -> Hints:
    """Give the columns the names that the app left out, and return what else it says."""
    above = "\n".join(line[:4096] for line in table.preamble)
    columns = [names.squashed(name) for name in table.names]
    hints = Hints(start=stated_start(above) or stated_start(table.path.stem))
    hints.format = next((app for app, own in _FORMATS.items() if own <= set(columns)), hints.format)
    if match := _RATE.search(above):
        hints.rate_hz = number(match[1] or match[2])
    if match := re.search(r"(?im)[,;:=\t][ \"]*([^\s,;\"]?.?v)[\s,;\"]*$", above):
        hints.unit = "uV" if not match[1].isascii() else names.unit_in(match[1])

    if "".join(table.first_row[1:]).lower() == "ibi" and stamps.is_unix_time(number(table.first_row[0])):
        raise InputError("this Empatica file has a header and no beats: the wristband found no clean pulse")
    if "opensignals" in above.lower():
        _opensignals(table, hints)
    elif hints.rate_hz and re.search(r"(?i)watch\d", above):
        hints.format, hints.unit, hints.ecg_column = "Apple Watch", hints.unit or "uV", 0
        lead = re.search(r"(?im)[,;\t][ \"]*(\w+ I)[\s,;\"]*$", above)
        table.names[0] = lead[1] if lead else "Lead I"
    elif match := re.search(r"(?im)^\W*(\d{9,10}(?:[.,]\d+)?)\W+ibi\W*$", above):
        hints.format, hints.start = "Empatica", stamps.moment(number(match[1]))
    elif match := re.search(rf"(?im)^\W*{_DATE.pattern}\W+ibi\W*$", above):
        hints.format = "Empatica"
    elif columns[:2] == ["timestamp", "sample"] and re.search(r"(?i)\becg\b", above):
        hints.format, hints.ecg_column = "Movesense", 1
    elif hints.format == "OpenHRV":
        hints.only_rows = columns.index("event"), "InterBeatInterval"
        table.names[columns.index("event")] = "kind"
        table.names[columns.index("value")] = "InterBeatInterval"
    elif hints.format == "ECGLogger":
        hints.unit = hints.unit or "mV"
    if hints.format == "Empatica" and len(columns) > 1:
        table.names[:2] = "time [s]", "IBI [s]"
        hints.has_beat_times = hints.is_optical = True
    return hints


def _opensignals(table: Table, hints: Hints) -> None:
    """The header is JSON in a comment, with one entry for each device and their columns side by side."""
    line = next((line for line in table.preamble if "{" in line), "")
    if line.startswith('"'):  # A spreadsheet has quoted it.
        line = split(line, table.delimiter or "\t")[0].replace('""', '"')
    labels: list[str] = []
    try:
        header, _ = json.JSONDecoder().raw_decode(line[line.index("{") :])
        devices = sorted(header.values(), key=lambda device: device.get("position", 0))
        for device in devices:
            own, sensors = [str(name) for name in device["column"]], device["sensor"]
            first = len(own) - len(sensors)
            labels += own[:first] + [f"{a} {b}" for a, b in zip(own[first:], sensors, strict=True)]
        hints.rate_hz = float(devices[0]["sampling rate"])
        bits = devices[0].get("resolution", [])
        if labels[0].lower() == "nseq":
            hints.counter_column = 0
            table.periods[0] = 2.0 ** (bits[0] if len(bits) == len(devices[0]["column"]) else 16)
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        raise InputError("its OpenSignals header is damaged; export the recording again") from None
    hints.format, hints.unit = "OpenSignals", None
    table.names = (labels + [""] * len(table.names))[: len(table.names)]
    with suppress(ValueError, KeyError):
        hints.start = datetime.strptime(f"{devices[0]['date']} {devices[0]['time']}", "%Y-%m-%d %H:%M:%S.%f")
