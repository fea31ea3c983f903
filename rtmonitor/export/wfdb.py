"""A WFDB record: the header, the signal in format 16, beats in `.qrs` and comments in `.note`."""

import re
import struct
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..errors import OutputError
from ..events import Label
from ..markers import GAP_TEXT
from ..sources import StoredSource
from .grid import DIGITAL_MAX, Grid, choose_scale, digitise
from .outputs import Outputs
from .survey import EcgOutline, Survey, annotation_text, ecg_of

SUFFIXES = (".hea", ".dat", ".qrs", ".note")
_BEAT_RATE_HZ = 1000.0
_NORMAL, _UNCLASSIFIED, _NOTE, _SKIP, _AUX = 1, 13, 22, 59, 63
_STEP_BITS = 10
_MAX_SKIP = (1 << 31) - 1


def record_name(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_-]", "_", text)


def check_name(path: Path) -> None:
    if path.stem != record_name(path.stem):
        raise OutputError(
            f"a WFDB record cannot be named '{path.stem}'; try --out {record_name(path.stem)}.hea"
        )


def _encode(annotations: Iterable[tuple[int, int, str]]) -> bytes:
    """Sample number, type and text of each annotation, in order."""
    data, last = bytearray(), 0
    for sample, code, text in annotations:
        step, last = sample - last, sample
        while step >> _STEP_BITS:
            skip = min(step, _MAX_SKIP)
            data += struct.pack("<3H", _SKIP << _STEP_BITS, skip >> 16, skip & 0xFFFF)
            step -= skip
        data += struct.pack("<H", code << _STEP_BITS | step)
        if aux := text.encode():
            data += struct.pack("<H", _AUX << _STEP_BITS | len(aux)) + aux + bytes(len(aux) % 2)
    return bytes(data) + bytes(2)


def _write_signal(source: StoredSource, ecg: EcgOutline, grid: Grid, path: Path, outputs: Outputs) -> str:
    """Returns the signal's line of the header."""
    gain, baseline = choose_scale(ecg)
    file, first, checksum = outputs.create(path), None, 0
    for block in grid.samples(ecg_of(source.read())):
        counts = digitise(block, gain, baseline, missing=-DIGITAL_MAX - 1)
        first = int(counts[0]) if first is None else first
        checksum += int(counts.sum(dtype=np.int64))
        file.write(counts.tobytes())
    checksum = (checksum + 0x8000) % 0x10000 - 0x8000
    unit = re.sub(r"[^A-Za-z]", "", (source.info.unit or "").replace("\u00b5", "u")) or "NU"
    gain_text = np.format_float_positional(gain, trim="-")
    return f"{path.name} 16 {gain_text}({baseline})/{unit} 16 0 {first} {checksum} 0 ECG"


def _beats_from_intervals(survey: Survey) -> tuple[Floats, Floats]:
    """The first interval of each run needs the beat that starts it, which has no row of its own."""
    firsts = np.concatenate(([0], survey.after_gaps()))
    starts_s = survey.interval_starts_s()
    firsts = firsts[np.isfinite(survey.rr_ms[firsts]) & (starts_s[firsts] > -1e-6)]
    return np.insert(survey.time_s, firsts, starts_s[firsts]), np.insert(survey.labels, firsts, Label.NORMAL)


def write_wfdb(source: StoredSource, survey: Survey, path: Path, outputs: Outputs) -> list[str]:
    header = outputs.create(path)
    marked_s = np.array([marker.time_s for marker in survey.markers])
    if survey.ecg:
        grid = Grid(survey.ecg)
        rate_hz, length, remarks = grid.rate_hz, grid.length, grid.remarks()
        signals = [_write_signal(source, survey.ecg, grid, path.with_suffix(".dat"), outputs)]
        beats_s, labels, marked_s = grid.file_time_s(survey.time_s), survey.labels, grid.file_time_s(marked_s)
        gaps = [start for start, _ in grid.gaps]
    else:
        rate_hz, signals, remarks = _BEAT_RATE_HZ, [], []
        beats_s, labels = _beats_from_intervals(survey)
        length = round(beats_s[-1] * rate_hz) + 1
        gaps = [round(survey.time_s[beat - 1] * rate_hz) + 1 for beat in survey.after_gaps()]

    def samples(time_s: Floats) -> list[int]:
        return [round(max(sample, 0)) for sample in (time_s * rate_hz).tolist()]

    codes = np.where(np.isin(labels, (Label.ECTOPIC, Label.EXTRA, Label.NOISY)), _UNCLASSIFIED, _NORMAL)
    if len(codes):
        beats = sorted(
            (sample, code, "") for sample, code in zip(samples(beats_s), codes.tolist(), strict=True)
        )
        outputs.create(path.with_suffix(".qrs")).write(_encode(beats))
    texts = [*zip(samples(marked_s), map(annotation_text, survey.markers), strict=True)]
    texts += [(sample, GAP_TEXT) for sample in gaps]
    if texts:
        # Readers take a comment at sample 0 for a definition, and drop it.
        notes = sorted(((max(sample, 1), _NOTE, text) for sample, text in texts), key=lambda note: note[0])
        outputs.create(path.with_suffix(".note")).write(_encode(notes))
    start = f" {survey.info.start:%H:%M:%S %d/%m/%Y}" if survey.info.start else ""
    lines = [
        f"{path.stem} {len(signals)} {rate_hz:.12g} {length}{start}",
        *signals,
        "# Exported by rtmonitor. Its beats are not audited.",
        *(f"# {remark}" for remark in remarks),
    ]
    header.write("".join(f"{line}\n" for line in lines).encode())
    return remarks
