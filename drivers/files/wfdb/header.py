"""The `.hea` file of a WFDB record."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, time
from pathlib import Path, PureWindowsPath

from rtmonitor.base.errors import InputError
from rtmonitor.base.text_files import read_text
from rtmonitor.sources import SourceInfo

from ..limits import MAX_CHANNELS, MAX_HEADER_BYTES, check_limit

DEFAULT_RATE_HZ = 250.0
DEFAULT_GAIN = 200.0
_MAX_COUNT = 1 << 62
_FORMAT = re.compile(r"(\d+)(?:x(\d{1,15}))?(?::(\d{1,15}))?(?:\+(\d{1,15}))?")
_GAIN = re.compile(r"([^(/]+)(?:\((-?\d+)\))?(?:/(.*))?")


@dataclass(frozen=True)
class SignalLine:
    file_name: str
    format: int
    per_frame: int
    skew: int
    byte_offset: int
    gain: float
    baseline: int
    unit: str
    first_value: int
    label: str


@dataclass(frozen=True)
class Header:
    path: Path
    rate_hz: float
    frames: int
    """0 if the header does not say."""
    start: datetime | time | None
    """Many records give a time of day and no date."""
    signals: tuple[SignalLine, ...]
    segments: tuple[tuple[str, int], ...]
    """Record name and frames of each part of a multi-segment record."""

    def date(self, info: SourceInfo) -> None:
        if isinstance(start := self.start, time):
            info.start_of_day_s = (
                3600 * start.hour + 60 * start.minute + start.second + start.microsecond / 1e6
            )
        else:
            info.start = start


def header_naming(path: Path) -> Path | None:
    """The header beside a signal file, whose own bytes could be anything."""
    header = path.with_suffix(".hea")
    with suppress(InputError):
        if (
            path.suffix.lower() != ".hea"
            and header.is_file()
            and any(signal.file_name == path.name for signal in read_header(header).signals)
        ):
            return header
    return None


def read_header(path: Path) -> Header:
    lines = [line.strip() for line in read_text(path, MAX_HEADER_BYTES).split("\n")]
    lines = [line for line in lines if line and not line.startswith("#")]
    line = ""
    try:
        line = lines[0]
        name, count, *rest = line.split()
        rate_hz = float(re.split(r"[/(]", rest[0])[0]) if rest else DEFAULT_RATE_HZ
        frames = int(rest[1]) if len(rest) > 1 else 0
        # A slash also stands before the name of a record that was written with its folder.
        _, slash, parts = name.rpartition("/")
        segmented = bool(slash) and parts.isdecimal() and not _has_signal_lines(lines)
        expected = int(parts if segmented else count)
        if not 0 < rate_hz < math.inf or not 0 <= frames < _MAX_COUNT or expected < 0:
            raise ValueError
        check_limit(int(count), MAX_CHANNELS, "signals")
        if len(lines) <= expected:
            raise InputError(
                f"the WFDB header is cut short: it announces {expected} lines of signals "
                f"and has {len(lines) - 1}; copy it again"
            )
        signals, segments = [], []
        for index, line in enumerate(lines[1 : expected + 1]):
            if segmented:
                segments.append(_segment(line))
            else:
                signals.append(_signal(line, index))
    except InputError:
        raise
    except (ValueError, IndexError, OverflowError):
        raise InputError(f"'{line[:60]}' is not a line of a WFDB header; copy the record again") from None
    return Header(path, rate_hz, frames, _start(rest[2:4]), tuple(signals), tuple(segments))


def _start(fields: list[str]) -> datetime | time | None:
    with suppress(ValueError, IndexError):
        of_day = datetime.strptime(fields[0], "%H:%M:%S.%f" if "." in fields[0] else "%H:%M:%S").time()
        with suppress(ValueError, IndexError):
            return datetime.combine(datetime.strptime(fields[1], "%d/%m/%Y"), of_day)
        return of_day
    return None


def _has_signal_lines(lines: list[str]) -> bool:
    return len(lines) > 1 and (len(fields := lines[1].split()) > 2 or "." in fields[0][-5:])


def _beside_header(name: str) -> str:
    """Some writers leave a folder in a file's name. It is only ever looked for beside the header."""
    if not (own := PureWindowsPath(name).name).strip(".") or "\0" in name:
        raise InputError(f"the header names '{name}', which is not a file in its own folder; correct it")
    return own


def _segment(line: str) -> tuple[str, int]:
    name, frames = line.split()[:2]
    if not 0 <= int(frames) < _MAX_COUNT:
        raise ValueError
    return _beside_header(name), int(frames)


def _signal(line: str, index: int) -> SignalLine:
    fields = line.split(maxsplit=8)
    file_name, layout, scale, _, zero, first_value, _, _, label = fields + [""] * (9 - len(fields))
    format_match, gain_match = _FORMAT.fullmatch(layout), _GAIN.fullmatch(scale or "0")
    if not format_match or not gain_match:
        raise ValueError
    code, per_frame, skew, byte_offset = (int(number or 0) for number in format_match.groups())
    gain, baseline, unit = gain_match.groups()
    if not math.isfinite(float(gain) + int(baseline or zero or 0) + int(first_value or 0)):
        raise ValueError
    return SignalLine(
        _beside_header(file_name),
        code,
        max(per_frame, 1),
        skew,
        byte_offset,
        float(gain) or DEFAULT_GAIN,
        int(baseline or zero or 0),
        unit or "mV",
        int(first_value or zero or 0),
        label or f"signal {index}",
    )
