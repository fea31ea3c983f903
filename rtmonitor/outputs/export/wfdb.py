"""A WFDB record: the header, the signal in format 16, beats in `.qrs` and comments in `.note`.

The signal's writer is our own, since wfdb 4.3.1 needed 1.2 GB for one day.
"""

import re
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ...base.arrays import Floats
from ...base.errors import OutputError
from ...base.events import Label
from ...sources.kinds import StoredSource
from ...sources.markers import GAP_TEXT
from ...sources.units import plain_micro
from ..safe_files import Drafts
from .further import resampling_remark
from .grid import DIGITAL_MAX, Grid, choose_scale, digitise
from .outline import Extent
from .survey import Survey, annotation_text, wave_of

SUFFIXES = (".hea", ".dat", ".qrs", ".note")
_BEAT_RATE_HZ = 1000.0


def record_name(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_-]", "_", text)


def check_name(path: Path) -> None:
    if path.stem != record_name(path.stem):
        raise OutputError(
            f"a WFDB record cannot be named '{path.stem}'; try --out {record_name(path.stem)}.hea"
        )


def _encode(samples: Floats, symbols: list[str], texts: list[str] | None = None) -> bytes:
    import wfdb

    order = np.argsort(samples, kind="stable")
    # wfdb writes one byte for each character, and only to a file that it names.
    notes = texts and [texts[at].encode().decode("latin-1") for at in order]
    with tempfile.TemporaryDirectory() as folder:
        places = np.rint(samples[order]).astype(np.int64)
        wfdb.wrann("record", "ann", places, [symbols[at] for at in order], aux_note=notes, write_dir=folder)
        return Path(folder, "record.ann").read_bytes()


def _write_signal(
    label: str, unit: str | None, extent: Extent, blocks: Iterable[np.ndarray], path: Path, drafts: Drafts
) -> str:
    """Returns the signal's line of the header."""
    gain, baseline = choose_scale(extent)
    file, first, checksum = drafts.create(path), None, 0
    for block in blocks:
        counts = digitise(block, gain, baseline, missing=-DIGITAL_MAX - 1)
        first = int(counts[0]) if first is None else first
        checksum += int(counts.sum(dtype=np.int64))
        file.write(counts.tobytes())
    checksum = (checksum + 0x8000) % 0x10000 - 0x8000
    unit = re.sub(r"[^A-Za-z]", "", plain_micro(unit or "")) or "NU"
    gain_text = np.format_float_positional(gain, trim="-")
    return f"{path.name} 16 {gain_text}({baseline})/{unit} 16 0 {first} {checksum} 0 {record_name(label)}"


def _beats_from_intervals(survey: Survey) -> tuple[Floats, Floats]:
    """The first interval of each run needs the beat that starts it, which has no row of its own."""
    firsts = np.concatenate(([0], survey.after_gaps()))
    starts_s = survey.interval_starts_s()
    firsts = firsts[np.isfinite(survey.rr_ms[firsts]) & (starts_s[firsts] > -1e-6)]
    return np.insert(survey.time_s, firsts, starts_s[firsts]), np.insert(survey.labels, firsts, Label.NORMAL)


def write_wfdb(source: StoredSource, survey: Survey, path: Path, drafts: Drafts) -> list[str]:
    header = drafts.create(path)
    marked_s = np.array([marker.time_s for marker in survey.markers])
    grid = Grid(survey.wave) if survey.wave else None
    if survey.wave and grid:
        rate_hz, length, remarks = grid.rate_hz, grid.length, grid.remarks()
        wave, data_path = grid.samples(wave_of(source.read())), path.with_suffix(".dat")
        signals = [
            _write_signal(survey.wave_label, source.info.unit, survey.wave.extent, wave, data_path, drafts)
        ]
        beats_s, labels, marked_s = grid.file_time_s(survey.time_s), survey.labels, grid.file_time_s(marked_s)
        gaps = [start for start, _ in grid.gaps]
    else:
        rate_hz, signals, remarks = _BEAT_RATE_HZ, [], []
        beats_s, labels = _beats_from_intervals(survey)
        length = round(beats_s[-1] * rate_hz) + 1
        gaps = [round(survey.time_s[beat - 1] * rate_hz) + 1 for beat in survey.after_gaps()]

    for number, further in enumerate(survey.further, start=1):
        blocks = further.evenly(rate_hz, length, grid.recording_time_s if grid else np.asarray)
        own_path = path.with_name(f"{path.stem}_{number}.dat")
        signals.append(
            _write_signal(further.label, further.signal.unit, further.extent, blocks, own_path, drafts)
        )
    remarks += resampling_remark(survey.further, "the code for a missing value")
    symbols = np.where(np.isin(labels, (Label.ECTOPIC, Label.EXTRA, Label.NOISY)), "Q", "N").tolist()
    if symbols:
        drafts.create(path.with_suffix(".qrs")).write(_encode(np.maximum(beats_s * rate_hz, 0), symbols))
    if texts := [*map(annotation_text, survey.markers), *[GAP_TEXT] * len(gaps)]:
        # Readers take a comment at sample 0 for a definition, and drop it.
        samples = np.maximum(np.rint(np.append(marked_s * rate_hz, gaps)), 1)
        drafts.create(path.with_suffix(".note")).write(_encode(samples, ['"'] * len(texts), texts))
    began, zone_remarks = survey.local_start()
    start = f" {began:%H:%M:%S %d/%m/%Y}" if began else ""
    lines = [
        f"{path.stem} {len(signals)} {rate_hz:.12g} {length}{start}",
        *signals,
        "# Exported by rtmonitor. Its beats are not audited.",
        *["# They are the pulses of its blood pressure."] * survey.are_pulses,
        *(f"# {remark}" for remark in remarks),
    ]
    header.write("".join(f"{line}\n" for line in lines).encode())
    return zone_remarks + remarks
