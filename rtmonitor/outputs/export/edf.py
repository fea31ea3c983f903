"""EDF+, written one data record at a time."""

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
    """The heart's, which sets the file's times."""

    label: str
    unit: str
    rate_hz: float
    length: int
    limits: tuple[str, str]
    blocks: Iterable[np.ndarray]
    gaps_s: list[tuple[float, float]]
    file_time_s: Callable[[Floats], Floats]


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


def _further_channel(
    further: FurtherSignal, records: int, record_s: float, recording_time_s: Callable[[Floats], Floats]
) -> _Channel:
    per_record = max(round((further.rate_hz or SERIES_HZ) * record_s), 1)
    blocks = further.evenly(per_record / record_s, records * per_record, recording_time_s)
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
    """One that does not fit its own field goes into that of the transducer too."""
    return label if len(label) > _SIGNAL_FIELD_WIDTHS[0] else ""


def _header(
    survey: Survey,
    channels: list[_Channel],
    start: datetime | None,
    records: int,
    record_s: str,
    note_words: int,
) -> bytes:
    def field(value: object, width: int) -> bytes:
        return re.sub(r"[^ -~]", "_", plain_micro(str(value)))[:width].ljust(width).encode()

    code = re.sub(r"\s", "_", survey.info.name)[:70] or "X"
    date = f"{start.day:02}-{_MONTHS[start.month - 1]}-{start.year}" if start else "X"
    fixed = [
        ("0", 8),
        (f"{code} X X X", 80),
        (f"Startdate {date} X X rtmonitor", 80),
        (f"{start:%d.%m.%y%H.%M.%S}" if start else "01.01.8500.00.00", 16),
        ((len(channels) + 2) * 256, 8),
        ("EDF+C", 44),
        (records, 8),
        (record_s, 8),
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


def _records(channel: _Channel) -> Iterator[bytes]:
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
    # A record holds a whole number of samples, so a fractional rate goes into its duration.
    per_record = round(signal.rate_hz)
    record_s = float(_eight_characters(per_record / signal.rate_hz))
    records = math.ceil(signal.length / per_record)
    stretch = record_s * signal.rate_hz / per_record
    gaps_s = list(signal.gaps_s)
    if signal.length % per_record:
        gaps_s.append((signal.length / signal.rate_hz, records * per_record / signal.rate_hz))
    unrounded = signal.file_time_s
    signal = replace(
        signal,
        gaps_s=[(start_s * stretch, stop_s * stretch) for start_s, stop_s in gaps_s],
        file_time_s=lambda time_s: unrounded(time_s) * stretch,
    )
    start, remarks = survey.local_start()
    start = start if start and 1985 <= start.year < 2085 else None

    def record_of(time_s: float) -> int:
        return min(int(time_s / record_s), records - 1)

    used: Counter[int] = Counter()
    for time_s, entry in _annotations(survey, signal):
        used[record_of(time_s)] += len(entry)
    note_words = (_TIME_BYTES + max(used.values(), default=0) + 1) // 2

    def recording_time_s(time_s: Floats) -> Floats:
        return grid.recording_time_s(time_s / stretch) if grid else time_s

    channels = [_Channel(signal.label, signal.unit, signal.limits, per_record, signal.blocks)]
    channels += [_further_channel(each, records, record_s, recording_time_s) for each in survey.further]
    file = drafts.create(path)
    file.write(_header(survey, channels, start, records, _eight_characters(record_s), note_words))
    pending = _annotations(survey, signal)
    for index, samples in enumerate(zip(*map(_records, channels), strict=True)):
        notes = f"+{index * record_s:.6f}\x14\x14\0".encode()
        size = len(notes) + used[index]
        while len(notes) < size:
            notes += next(pending)[1]
        file.write(b"".join(samples) + notes.ljust(2 * note_words, b"\0"))
    return remarks + (grid.remarks() if grid else []) + resampling_remark(survey.further, "its lower limit")
