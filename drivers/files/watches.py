"""Exports of watches that are text but not tables: Polar .hrm, Suunto XML, and JSON."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from defusedxml import ElementTree

from rtmonitor.arrays import Floats
from rtmonitor.errors import InputError
from rtmonitor.inputs import Input
from rtmonitor.sources import SourceOptions
from rtmonitor.text_files import read_text

from . import names
from .apps import stated_start
from .base import FileSource, annotation_markers, ecg_chunks
from .cells import Cells
from .intervals import Intervals, unit_by_size
from .limits import MAX_WORKOUT_BYTES
from .timeline import FIT_SAMPLES, Timeline, fit_clock

_HRM_RR_MODE = "238"
_NO_BEATS = "it holds no intervals between beats; record with a chest strap and with R-R recording turned on"


def _numbers(text: str, separators: str) -> Floats:
    return Cells(re.sub(separators, "\n", text).encode() + b"\n", None).column(0).numbers(whole=True)


def open_hrm(path: Path, _options: SourceOptions) -> Intervals:
    _, *parts = re.split(r"(?m)^[ \t]*\[([\w-]+)\][ \t,;]*$", read_text(path, MAX_WORKOUT_BYTES))
    sections = {name.lower(): body for name, body in zip(parts[::2], parts[1::2], strict=True)}
    params = {key.lower(): value for key, value in re.findall(r"(\w+) *= *(\S*)", sections.get("params", ""))}
    if "hrdata" not in sections:
        raise InputError("this Polar file is truncated: it has no [HRData]; copy it again")
    if params.get("interval") != _HRM_RR_MODE:
        raise InputError(
            f"this Polar file holds averaged heart rates (Interval={params.get('interval', '?')}) and no "
            "intervals between beats; set the watch's recording rate to R-R"
        )
    source = Intervals(path, "Polar HRM")
    source.set_intervals(_numbers(sections["hrdata"], r"(?<=\d)[ \t].*"), "ms")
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
        source.warn(f"its header claims {length[0]}, but its intervals add up to less; it may be cut short")
    return source


def _seconds(hours: str, minutes: str, seconds: str) -> float:
    return 3600 * int(hours) + 60 * int(minutes) + float(seconds)


class _SuuntoTarget:
    """Keeps the text of the few elements that matter, so that no tree is built."""

    def __init__(self) -> None:
        self.intervals: list[str] = []
        self.dates: list[str] = []
        self.is_suunto = False
        self._open: list[str] = []

    def start(self, tag: str, _: object) -> None:
        self._open.append(tag.rpartition("}")[2].lower())
        self.is_suunto |= self._open[-1] in ("sml", "devicelog", "samples", "ibi")

    def end(self, _: str) -> None:
        if self._open.pop() in ("ibi", "data"):
            self.intervals.append(" ")

    def data(self, text: str) -> None:
        if self._open[-1] == "ibi" or self._open[-2:] == ["r-r", "data"]:
            self.intervals.append(text)
        elif self._open[-2:] == ["header", "datetime"]:
            self.dates.append(text)

    def close(self) -> None:
        pass


def open_suunto(path: Path, _options: SourceOptions) -> Intervals:
    text = read_text(path, MAX_WORKOUT_BYTES)
    if re.search(r"(?i)<!(doctype|entity)|<html", text[:4096]):
        raise InputError(
            "this is a web page or other XML, and not a Suunto export; export the recording as CSV"
        )
    target = _SuuntoTarget()
    parser = ElementTree.DefusedXMLParser(target=target)
    try:
        # The older files have several top-level elements, so all are put inside one.
        for part in ("<file>", re.sub(r"<\?xml[^>]{0,200}\?>", "", text), "</file>"):
            parser.feed(part)
        parser.close()
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"its XML is truncated or damaged ({error}); copy it again") from None
    values = _numbers("".join(target.intervals), r"[\s,;]+")
    if not len(values):
        other = "this XML is not a Suunto export and holds no intervals between beats; export them as CSV"
        raise InputError(_NO_BEATS if target.is_suunto else other)
    source = Intervals(path, "Suunto")
    source.set_intervals(values, "ms")
    source.info.start = stated_start("".join(target.dates))
    return source


class _PacketEcg(FileSource):
    """Movesense packets: samples, and the time of the first in ms."""

    def __init__(self, path: Path, packets: list[tuple[float, Floats]], options: SourceOptions) -> None:
        super().__init__(path, "Movesense JSON")
        self._samples = np.concatenate([samples for _, samples in packets])
        sizes = np.array([len(samples) for _, samples in packets])
        starts_s = np.array([stamp for stamp, _ in packets]) / 1000
        clock = fit_clock(starts_s[:FIT_SAMPLES]) if np.isfinite(starts_s).all() else None
        if not clock and not options.rate_hz:
            raise InputError("its ECG packets have no steady timestamps; give --rate")
        own_hz = float(np.median(sizes)) / clock.step if clock else 0.0
        self._rate_hz = self.settle_rate(own_hz, options)
        within = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
        self._times_s = np.repeat(starts_s, sizes) + within / self._rate_hz
        self._clock = (
            fit_clock(self._times_s[:FIT_SAMPLES]) if abs(own_hz / self._rate_hz - 1) < 0.01 else None
        )
        self.info.kind, self.info.duration_s = "ecg", len(self._samples) / self._rate_hz

    def _read(self) -> Iterator[Input]:
        if self._clock:
            yield from Timeline(self._clock, self._rate_hz, self.warn).inputs(
                [(self._times_s, self._samples)]
            )
        else:
            yield from ecg_chunks([self._samples], self._rate_hz)


def open_json(path: Path, options: SourceOptions) -> FileSource:
    """Lists of numbers under a name such as `rrData`, `R-R` or `ecg`, at any depth, in the file's order."""
    intervals: list[Floats] = []
    packets: list[tuple[float, Floats]] = []

    def numbers(value: Any) -> Floats:
        with suppress(ValueError, TypeError, OverflowError):
            if isinstance(value, list) and (found := np.array(value, np.float64)).ndim == 1:
                return found
        return np.empty(0)

    def visit(members: dict[str, Any]) -> dict[str, Any]:
        members = {key.lower(): value for key, value in members.items()}
        for key, value in members.items():
            inner = value if isinstance(value, dict) else {}
            if key in ("ecg", "body", "measecg") and len(samples := numbers(inner.get("samples"))):
                packets.append((float(np.append(numbers([inner.get("timestamp")]), np.nan)[0]), samples))
            elif isinstance(value, list | dict) and names.interval_rank(key) in (0, 1):
                intervals.append(numbers(inner.get("data", value)))
        return {key: members[key] for key in ("samples", "timestamp", "data") if key in members}

    text, at = read_text(path, MAX_WORKOUT_BYTES).strip(), 0
    decoder, blank = json.JSONDecoder(object_hook=visit), re.compile(r"[\s,]*")
    try:
        while at < len(text):  # Some loggers write one document on each line.
            at = decoder.raw_decode(text, at)[1]
            at = match.end() if (match := blank.match(text, at)) else at
    except (ValueError, RecursionError) as error:
        raise InputError(f"its JSON is truncated or damaged ({error}); copy it again") from None
    if packets:
        return _PacketEcg(path, packets, options)
    values = np.concatenate([np.empty(0), *intervals])
    if not (values > 0).any():
        raise InputError("this JSON holds no list of intervals or ECG samples; export the recording as CSV")
    unit = names.chosen_unit(options.unit) or unit_by_size(float(np.median(values[values > 0])))
    if unit not in names.MS_IN:
        raise InputError("its intervals are not in ms or s; give --unit")
    source = Intervals(path, "JSON")
    source.set_intervals(values, unit or "ms")
    return source
