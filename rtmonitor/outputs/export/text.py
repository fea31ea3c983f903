"""RR text for Kubios, and CSV."""

import csv
import io
import math
from itertools import islice
from pathlib import Path
from typing import IO

import numpy as np

from ...base.arrays import Floats
from ...base.edits import NOTE_PREFIX
from ...base.errors import InputError
from ...base.events import LABEL_NAMES
from ...base.text import csv_cell
from ...sources.channels import unused_name
from ...sources.kinds import StoredSource
from ...sources.units import plain_micro
from ..safe_files import Drafts
from .survey import Survey, wave_of

CSV_SUFFIXES = (".csv", ".beats.csv", ".markers.csv")


def _decimal(value: float, decimals: int) -> str:
    return f"{value:.{decimals}f}".rstrip("0").rstrip(".") if math.isfinite(value) else ""


def write_kubios(_: StoredSource, survey: Survey, path: Path, drafts: Drafts) -> list[str]:
    known = np.flatnonzero(np.isfinite(survey.rr_ms) & ~survey.is_excluded)
    if not len(known):
        raise InputError("no interval between beats was found in it; --format edf or csv exports its signal")
    names = ", ".join([*["the pressure"] * survey.are_pulses, *(each.label for each in survey.further)])
    left_out = f"this format holds intervals alone, so {names} is left out; --format csv has it"
    remarks = [left_out] if names else []
    file, gaps = drafts.create(path), np.append(survey.after_gaps(), np.flatnonzero(survey.is_excluded))
    if not ((gaps > known[0]) & (gaps <= known[-1])).any():
        file.writelines(f"{_decimal(rr_ms, 4)}\n".encode() for rr_ms in survey.rr_ms[known])
        return remarks
    rows = zip(survey.time_s[known], survey.rr_ms[known], strict=True)
    file.writelines(f"{time_s:.6f}\t{rr_ms / 1000:.7f}\n".encode() for time_s, rr_ms in rows)
    return [
        *remarks,
        "to keep its gaps, the file has two columns in seconds: each beat's time and its interval",
    ]


def _write_beats(survey: Survey, file: IO[bytes]) -> None:
    file.write(b"time_s,rr_ms,label\n")
    for time_s, rr_ms, label in zip(survey.time_s, survey.rr_ms, survey.labels, strict=True):
        file.write(f"{time_s:.6f},{_decimal(rr_ms, 4)},{LABEL_NAMES[int(label)]}\n".encode())


def _write_values(times_s: Floats, values: np.ndarray, file: IO[bytes]) -> None:
    # Few values are distinct, and each is written in the fewest digits that give it back.
    distinct, which = np.unique(values, return_inverse=True)
    cells = np.array([str(value).removesuffix(".0") if math.isfinite(value) else "" for value in distinct])
    rows = zip(times_s.tolist(), cells[which].tolist(), strict=True)
    file.write("".join([f"{time_s:.6f},{cell}\n" for time_s, cell in rows]).encode())


def _write_header(name: str, unit: str | None, file: IO[bytes]) -> None:
    unit = "".join(filter(str.isalpha, plain_micro(unit or "")))
    has_unit = not unit or name.casefold().endswith(f"_{unit.casefold()}")
    file.write(f"time_s,{name if has_unit else f'{name}_{unit}'}\n".encode())


def _write_samples(source: StoredSource, label: str, chunks: int, file: IO[bytes]) -> None:
    _write_header(label.lower(), source.info.unit, file)
    for chunk in islice(wave_of(source.read()), chunks):
        _write_values(chunk.start_s + np.arange(chunk.count) / chunk.rate_hz, chunk.samples, file)


def _write_further(survey: Survey, path: Path, drafts: Drafts) -> None:
    taken = ["beats", "markers"]
    for further in survey.further:
        taken.append(unused_name(further.label[:44], taken))
        file = drafts.create(path.with_suffix(f".{taken[-1]}.csv"))
        _write_header(further.label, further.signal.unit, file)
        for times_s, values in further.blocks():
            _write_values(times_s, values, file)


def write_csv(source: StoredSource, survey: Survey, path: Path, drafts: Drafts) -> list[str]:
    if survey.wave:
        _write_samples(source, survey.wave_label, len(survey.wave.counts), drafts.create(path))
    _write_beats(survey, drafts.create(path.with_suffix(".beats.csv") if survey.wave else path))
    _write_further(survey, path, drafts)
    if survey.markers:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(("time_s", "label"))
        writer.writerows(
            (f"{marker.time_s:.3f}", csv_cell(NOTE_PREFIX * marker.is_note + marker.label))
            for marker in survey.markers
        )
        drafts.create(path.with_suffix(".markers.csv")).write(text.getvalue().encode())
    return []
