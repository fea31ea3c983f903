"""Hints from the lines above a table: which app wrote it, and what that app leaves unsaid."""

import json
import math
import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np

from rtmonitor.base.errors import InputError
from rtmonitor.base.inputs import Marker
from rtmonitor.base.pressure import typed_pressure_mmhg
from rtmonitor.base.signals import is_ecg_rate
from rtmonitor.base.text_files import read_text
from rtmonitor.sources import SourceOptions, StoredSource
from rtmonitor.sources.channels import squashed
from rtmonitor.sources.dates import DATE, is_unix_time, moment, stated_start
from rtmonitor.sources.pressure_names import wave_in
from rtmonitor.sources.table_text import number
from rtmonitor.sources.units import known_unit

from ..limits import MAX_MARKERS, check_limit
from . import beatscope
from .cells import cell_blocks
from .choice import open_tables
from .delimiters import CellKind, split
from .layout import Layout, read_layout
from .names import is_marker
from .rows import TextTable
from .tables import Hints

_NUMBER = r"(\d{1,2} \d{3}\b|\d+(?:[.,]\d+)?(?:e[-+]?\d\d?\b)?)"
_RATE = re.compile(
    rf"(?<!\d)(?<!\d[.,]){_NUMBER}[\s\"]*(?:hertz|hercios|herts|герц|ヘルツ|헤르츠|赫兹|赫茲)"
    r"|(?:sampl\w*[ _-]?(?:rate|freq\w*)|\bfs|\bsrate|\bsfreq|\brate_hz|messrate|abtastrate"
    r"|^\W*frequency|^\W*(?=[\d.]+ ?hz\W*$))"
    rf"[^\d\n]{{0,12}}[ \t]*{_NUMBER}(\s*k(?:hz|s/s|\b))?",
    re.IGNORECASE | re.MULTILINE,
)
_PHYSIOZOO_CHANNEL = re.compile(r"(?m)^ *- type: *(\w+).*\n.*name:.*\n *unit: *(\w+)")
_EMPATICA_RATES_HZ = (1, 4, 32, 64)
# Apps that are known by the names of their columns.
_FORMATS = {
    "Polar Sensor Logger": {"phonetimestamp"},
    "ECGLogger": {"time", "ecg", "hr", "rr"},
    "HRV Logger or FatMaxxer": {"rr", "sincestart"},
    "HRV Logger": {"rr", "rrsincestart"},
    "OpenHRV": {"event", "value", "timestamp"},
    "Movesense": {"average", "rrdata"},
}


def open_text(path: Path, options: SourceOptions) -> StoredSource:
    return open_tables([text_table(path)], options)


def text_table(path: Path) -> TextTable:
    layout = read_layout(path)
    hints = _apply_hints(layout)
    halves = _add_halves(layout)
    return TextTable(
        path,
        layout.names,
        layout.kinds,
        hints,
        layout.first_row,
        layout.periods,
        layout.skipped,
        layout=layout,
        halves=halves,
    )


def _first_filled(layout: Layout, index: int) -> str:
    for cells, _ in cell_blocks(layout.path, layout.delimiter, len(layout.preamble), layout.rewrite):
        if len(filled := np.flatnonzero((column := cells.column(index)).lengths)):
            return column.text(int(filled[0]))
    return ""


def _add_halves(layout: Layout) -> dict[int, tuple[int, int]]:
    """Adds two columns of numbers for each of cells such as 120/80. Returns what `TextTable.halves` holds."""
    halves = {}
    for index, name in enumerate(list(layout.names)):
        is_named = wave_in(name, "") is not None
        first = _first_filled(layout, index) if is_named else layout.first_row[index]
        is_text = is_named and layout.kinds[index] is CellKind.TEXT and not math.isfinite(number(first))
        if is_text or (typed_pressure_mmhg(first) and not is_marker(name)):
            for half, part in enumerate(("systolic", "diastolic")):
                halves[len(layout.names)] = index, half
                layout.names.append(f"{part} (mmHg)")
                layout.kinds.append(CellKind.NUMBER)
                layout.first_row.append("")
            layout.names[index] = ""
    return halves


def _apply_hints(layout: Layout) -> Hints:
    """Give the columns the names that the app left out, and return what else it says."""
    above = "\n".join(line[:4096] for line in layout.preamble)
    columns = [squashed(name) for name in layout.names]
    hints = Hints(start=stated_start(above) or stated_start(layout.path.stem), rate_hz=_stated_rate_hz(above))
    hints.format = next((app for app, own in _FORMATS.items() if own <= set(columns)), hints.format)
    if columns[-1] != "v":  # There, a last V is a chest lead and no unit.
        hints.unit = _stated_voltage_unit(above)
    if channels := _PHYSIOZOO_CHANNEL.findall(above):
        hints.format = "PhysioZoo"
        _set_names(layout, [f"{kind.replace('electrography', 'ECG')} [{unit}]" for kind, unit in channels])
    _refuse_empatica_without_beats(layout)
    _recognise_app(layout, hints, above, columns)
    return hints


def _set_names(layout: Layout, names: list[str]) -> None:
    layout.names = (names + [""] * len(layout.names))[: len(layout.names)]


def _stated_rate_hz(above: str) -> float | None:
    of_ecg = "\n".join(re.findall(r"(?im)^.*e[ck]g.*$", above))  # Each sensor may state its own.
    if not (match := _RATE.search(of_ecg) or _RATE.search(above)):
        return None
    # 1,000 Hz is a thousand, and 513,625 Hz is not.
    rates_hz = (number(match[1] or match[2], whole) * (1000 if match[3] else 1) for whole in (False, True))
    return next(filter(is_ecg_rate, rates_hz), None)


def _stated_voltage_unit(above: str) -> str | None:
    if not (match := re.search(r"(?im)[,;:=\t][ \"]*([^\s,;\"]?.?v)[\s,;\"]*$", above)):
        return None
    return known_unit(match[1]) if match[1].isascii() else "uV"  # The micro sign, in whatever code page.


def _refuse_empatica_without_beats(layout: Layout) -> None:
    if not is_unix_time(number(layout.first_row[0])):
        return
    if "".join(layout.first_row[1:]).lower() == "ibi":
        raise InputError("this Empatica file has a header and no beats: the wristband found no clean pulse")
    if number(layout.second_row[0]) in _EMPATICA_RATES_HZ:
        raise InputError(
            "it opens with a start time and a rate, as Empatica's other signals do; its beats are in IBI.csv"
        )


def _recognise_app(layout: Layout, hints: Hints, above: str, columns: list[str]) -> None:
    if "opensignals" in above.lower():
        _opensignals(layout, hints)
    elif hints.rate_hz and re.search(r"(?i)watch\d", above):
        hints.format, hints.unit, hints.ecg_column = "Apple Watch", hints.unit or "uV", 0
        lead = re.search(r"(?im)[,;\t][ \"]*(\w+ I)[\s,;\"]*$", above)
        layout.names[0] = lead[1] if lead else "Lead I"
    elif match := re.search(r"(?im)^\W*(\d{9,10}(?:[.,]\d+)?)\W+ibi\W*$", above):
        hints.start = moment(number(match[1]))
        _empatica(layout, hints)
    elif re.search(rf"(?im)^\W*{DATE.pattern}\W+ibi\W*$", above):
        _empatica(layout, hints)
    elif columns[:2] == ["timestamp", "sample"] and re.search(r"(?i)\becg\b", above):
        hints.format, hints.ecg_column = "Movesense", 1
    elif re.match(r"(?i)\W*beatscope", above):
        hints.format = beatscope.FORMAT
        if "brsmsmmhg" in columns:
            raise InputError(
                "this is BeatScope's table of baroreflex sensitivity; name its export of the beats"
            )
    elif hints.format == "ECGLogger":
        hints.unit = hints.unit or "mV"


def _empatica(layout: Layout, hints: Hints) -> None:
    hints.format = "Empatica"
    if len(layout.names) > 1:
        layout.names[:2] = "time [s]", "IBI [s]"
        hints.has_beat_times = hints.is_optical = True
        if hints.start and (tags := layout.path.with_name("tags.csv")).is_file():
            hints.markers, hints.other_files = _empatica_tags(tags, hints.start), [tags]


def _empatica_tags(path: Path, start: datetime) -> list[Marker]:
    """The presses of the wristband's button, each a Unix time or a date."""
    lines = read_text(path).split("\n")
    check_limit(len(lines), MAX_MARKERS, "tags")
    moments = filter(None, (stated_start(line) or moment(number(line)) for line in lines))
    times_s = [(each.replace(tzinfo=None) - start.replace(tzinfo=None)).total_seconds() for each in moments]
    return [Marker(max(time_s, 0.0), f"tag {count}") for count, time_s in enumerate(times_s, start=1)]


def _opensignals(layout: Layout, hints: Hints) -> None:
    """The header is JSON in a comment, with one entry for each device and their columns side by side."""
    line = next((line for line in layout.preamble if "{" in line), "")
    if line.startswith('"'):  # A spreadsheet has quoted it.
        line = split(line, layout.delimiter or "\t")[0]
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
            layout.periods[0] = 2.0 ** (bits[0] if len(bits) == len(devices[0]["column"]) else 16)
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        raise InputError("its OpenSignals header is damaged; export the recording again") from None
    hints.format, hints.unit = "OpenSignals", None
    _set_names(layout, labels)
    with suppress(ValueError, KeyError):
        hints.start = datetime.strptime(f"{devices[0]['date']} {devices[0]['time']}", "%Y-%m-%d %H:%M:%S.%f")
