"""EDF+, written one data record at a time.

The writer is our own: for ten days edfio 0.4.18 needed 1.3 GB against our 0.23 GB, and pyedflib drops annotations.
"""

import heapq
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from ...base.arrays import Floats
from ...base.errors import InputError
from ...sources.kinds import StoredSource
from ...sources.markers import GAP_TEXT
from ...sources.units import plain_micro
from ..safe_files import Drafts
from .further import SERIES_HZ, FurtherSignal, resampling_remark
from .grid import DIGITAL_MAX, Grid, check_filled, choose_scale, digitise
from .outline import Extent, WaveOutline
from .survey import Survey, annotation_text, wave_of

BEAT_TEXT, PULSE_TEXT = "QRS", "beat"
_TIME_BYTES = 24
"""Room for the time stamp with which each record's annotations begin."""
_SIGNAL_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


@dataclass(frozen=True)
class _Channel:
    """A signal as the file holds it."""

    label: str
    unit: str
    limits: tuple[str, str]
    per_record: int
    blocks: Iterable[np.ndarray]
    unknown: float = 0.0
    """What stands for a missing value, as far as the limits allow."""


@dataclass(frozen=True)
class _Signal:
    """The heart's signal, which sets the file's times."""

    label: str
    unit: str
    rate_hz: float
    length: int
    limits: tuple[str, str]
    blocks: Iterable[np.ndarray]
    gaps_s: list[tuple[float, float]]
    file_time_s: Callable[[Floats], Floats]
    """From the recording's times to the file's."""


@dataclass(frozen=True)
class _Records:
    """A data record holds a whole number of samples, so a fractional rate goes into its duration."""

    count: int
    duration_s: float
    samples: int
    """Of the heart's signal, in each."""
    time_scale: float
    """The header rounds the duration to eight characters, which stretches all the file's times by this factor."""

    @staticmethod
    def of(signal: _Signal) -> "_Records":
        samples = round(signal.rate_hz)
        duration_s = float(_eight_characters(samples / signal.rate_hz))
        time_scale = duration_s * signal.rate_hz / samples
        return _Records(math.ceil(signal.length / samples), duration_s, samples, time_scale)

    def index_at(self, time_s: float) -> int:
        return min(int(time_s / self.duration_s), self.count - 1)


def _eight_characters(value: float) -> str:
    texts = [f"{value:.{decimals}f}".rstrip("0").rstrip(".") for decimals in range(7, 0, -1)]
    for text in (*texts, f"{value:.0f}"):
        if len(text) <= 8:
            return text
    raise InputError("its samples are too large for an EDF header; use --format wfdb or csv")


def _limits(extent: Extent) -> tuple[str, str]:
    gain, baseline = choose_scale(extent)
    low, high = ((count - baseline) / gain for count in (-DIGITAL_MAX, DIGITAL_MAX))
    limits = _eight_characters(low), _eight_characters(high)
    # The header's eight characters may round a limit inward, past a sample.
    while float(limits[0]) > extent.low or float(limits[1]) < extent.high or limits[0] == limits[1]:
        low, high = low - (high - low) / 8, high + (high - low) / 8
        limits = _eight_characters(low), _eight_characters(high)
    return limits


def _wave_signal(source: StoredSource, label: str, wave: WaveOutline, grid: Grid) -> _Signal:
    limits = _limits(wave.extent)
    gaps_s = [(start / grid.rate_hz, stop / grid.rate_hz) for start, stop in grid.gaps]
    blocks = grid.samples(wave_of(source.read()))
    return _Signal(
        label, source.info.unit or "", grid.rate_hz, grid.length, limits, blocks, gaps_s, grid.file_time_s
    )


def _interval_signal(survey: Survey) -> _Signal:
    """With no ECG, the signal is the interval that is under way at each moment."""
    time_s, starts_s = survey.time_s, survey.interval_starts_s()
    check_filled(time_s[-1] - np.nansum(survey.rr_ms) / 1000)
    length = max(math.ceil(time_s[-1] * SERIES_HZ), 1)

    def blocks() -> Iterator[np.ndarray]:
        for start in range(0, length, 1 << 16):
            now_s = np.arange(start, min(start + (1 << 16), length)) / SERIES_HZ
            beat = np.minimum(np.searchsorted(time_s, now_s), len(time_s) - 1)
            yield np.where(now_s >= starts_s[beat] - 1e-6, survey.rr_ms[beat], np.nan)

    gaps_s = [(float(time_s[beat - 1]), float(starts_s[beat])) for beat in survey.after_gaps()]
    if starts_s[0] > 1 / SERIES_HZ:
        gaps_s.insert(0, (0.0, float(starts_s[0])))
    limits = "0", str(2 * DIGITAL_MAX)
    return _Signal(
        "RR", "ms", SERIES_HZ, length, limits, blocks(), gaps_s, lambda time_s: np.maximum(time_s, 0)
    )


def _in_records(signal: _Signal, records: _Records) -> _Signal:
    """With the times that a reader of the file will find. What fills up the last record is a gap."""
    gaps_s, scale = list(signal.gaps_s), records.time_scale
    if signal.length % records.samples:
        gaps_s.append((signal.length / signal.rate_hz, records.count * records.samples / signal.rate_hz))
    return replace(
        signal,
        gaps_s=[(start_s * scale, stop_s * scale) for start_s, stop_s in gaps_s],
        file_time_s=lambda time_s: signal.file_time_s(time_s) * scale,
    )


def _further_channel(further: FurtherSignal, records: _Records, grid: Grid | None) -> _Channel:
    def recording_time_s(time_s: Floats) -> Floats:
        return grid.recording_time_s(time_s / records.time_scale) if grid else time_s

    per_record = max(round((further.rate_hz or SERIES_HZ) * records.duration_s), 1)
    blocks = further.evenly(per_record / records.duration_s, records.count * per_record, recording_time_s)
    return _Channel(
        further.label, further.signal.unit, _limits(further.extent), per_record, blocks, -math.inf
    )


def _annotations(survey: Survey, signal: _Signal) -> Iterator[tuple[float, bytes]]:
    def entry(time_s: float, text: str, duration: str = "") -> tuple[float, bytes]:
        return time_s, f"+{time_s:.6f}{duration}\x14{text}\x14\0".encode()

    beat_text = PULSE_TEXT if survey.are_pulses else BEAT_TEXT
    marked_s = signal.file_time_s(np.array([marker.time_s for marker in survey.markers])).tolist()
    return heapq.merge(
        (
            entry(time_s, annotation_text(marker))
            for time_s, marker in zip(marked_s, survey.markers, strict=True)
        ),
        (entry(start_s, GAP_TEXT, f"\x15{stop_s - start_s:.6f}") for start_s, stop_s in signal.gaps_s),
        (entry(time_s, beat_text) for time_s in map(float, signal.file_time_s(survey.time_s))),
        key=lambda found: found[0],
    )


def _long_label(label: str) -> str:
    """A label that does not fit its own field goes into the transducer's field too."""
    return label if len(label) > _SIGNAL_FIELD_WIDTHS[0] else ""


def _header(
    name: str, channels: list[_Channel], start: datetime | None, records: _Records, note_words: int
) -> bytes:
    """`note_words` is the room for annotations in each record, in samples of two bytes."""

    def field(value: object, width: int) -> bytes:
        return re.sub(r"[^ -~]", "_", plain_micro(str(value)))[:width].ljust(width).encode()

    start = start if start and 1985 <= start.year < 2085 else None  # The header's year has two digits.
    code = re.sub(r"\s", "_", name)[:70] or "X"
    date = f"{start.day:02}-{_MONTHS[start.month - 1]}-{start.year}" if start else "X"
    fixed = [
        ("0", 8),
        (f"{code} X X X", 80),
        (f"Startdate {date} X X rtmonitor", 80),
        (f"{start:%d.%m.%y%H.%M.%S}" if start else "01.01.8500.00.00", 16),
        ((len(channels) + 2) * 256, 8),
        ("EDF+C", 44),
        (records.count, 8),
        (_eight_characters(records.duration_s), 8),
        (len(channels) + 1, 4),
    ]
    signals = [
        (
            each.label,
            _long_label(each.label),
            each.unit,
            *each.limits,
            -DIGITAL_MAX,
            DIGITAL_MAX,
            "",
            each.per_record,
            "",
        )
        for each in channels
    ]
    signals.append(("EDF Annotations", "", "", "-1", "1", -DIGITAL_MAX - 1, DIGITAL_MAX, "", note_words, ""))
    per_signal = [(signal[at], width) for at, width in enumerate(_SIGNAL_FIELD_WIDTHS) for signal in signals]
    return b"".join(field(*pair) for pair in fixed + per_signal)


def _samples_by_record(channel: _Channel) -> Iterator[bytes]:
    low, high = map(float, channel.limits)
    gain = 2 * DIGITAL_MAX / (high - low)
    baseline = -DIGITAL_MAX - low * gain
    filler = round(min(max(channel.unknown * gain + baseline, -DIGITAL_MAX), DIGITAL_MAX))
    size, rest = 2 * channel.per_record, b""
    for block in channel.blocks:
        data = rest + digitise(block, gain, baseline, filler).tobytes()
        whole = len(data) - len(data) % size
        yield from (data[at : at + size] for at in range(0, whole, size))
        rest = data[whole:]
    if rest:
        yield rest + np.full((size - len(rest)) // 2, filler, "<i2").tobytes()


def write_edf(source: StoredSource, survey: Survey, path: Path, drafts: Drafts) -> list[str]:
    grid = Grid(survey.wave) if survey.wave else None
    signal = (
        _wave_signal(source, survey.wave_label, survey.wave, grid)
        if survey.wave and grid
        else _interval_signal(survey)
    )
    records = _Records.of(signal)
    signal = _in_records(signal, records)
    channels = [_Channel(signal.label, signal.unit, signal.limits, records.samples, signal.blocks)]
    channels += [_further_channel(each, records, grid) for each in survey.further]

    # Every record has the same room for annotations, so a first pass finds what the fullest needs.
    note_bytes: Counter[int] = Counter()
    for time_s, entry in _annotations(survey, signal):
        note_bytes[records.index_at(time_s)] += len(entry)
    note_words = (_TIME_BYTES + max(note_bytes.values(), default=0) + 1) // 2

    start, remarks = survey.local_start()
    file = drafts.create(path)
    file.write(_header(survey.info.name, channels, start, records, note_words))
    pending = _annotations(survey, signal)
    for index, samples in enumerate(zip(*map(_samples_by_record, channels), strict=True)):
        notes = f"+{index * records.duration_s:.6f}\x14\x14\0".encode()
        size = len(notes) + note_bytes[index]
        while len(notes) < size:
            notes += next(pending)[1]
        file.write(b"".join(samples) + notes.ljust(2 * note_words, b"\0"))
    return (
        remarks
        + (grid.remarks() if grid else [])
        + resampling_remark(survey.further, "the channel's lower limit")
    )
