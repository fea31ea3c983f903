"""RR text for Kubios, and CSV."""

import csv
import io
import math
from itertools import islice
from pathlib import Path
from typing import IO

import numpy as np

from ...base.edits import NOTE_PREFIX
from ...base.errors import InputError
from ...base.events import LABEL_NAMES
from ...base.text import csv_cell
from ...sources.kinds import StoredSource
from ...sources.units import plain_micro
from ..safe_files import Drafts
from .survey import Survey, ecg_of

CSV_SUFFIXES = (".csv", ".beats.csv", ".markers.csv")


def _decimal(value: float, decimals: int) -> str:
    return f"{value:.{decimals}f}".rstrip("0").rstrip(".") if math.isfinite(value) else ""


def write_kubios(_: StoredSource, survey: Survey, path: Path, drafts: Drafts) -> list[str]:
    known = np.flatnonzero(np.isfinite(survey.rr_ms) & ~survey.is_excluded)
    if not len(known):
        raise InputError("no interval between beats was found in it; --format edf or csv exports its ECG")
    file, gaps = drafts.create(path), np.append(survey.after_gaps(), np.flatnonzero(survey.is_excluded))
    if not ((gaps > known[0]) & (gaps <= known[-1])).any():
        file.writelines(f"{_decimal(rr_ms, 4)}\n".encode() for rr_ms in survey.rr_ms[known])
        return []
    rows = zip(survey.time_s[known], survey.rr_ms[known], strict=True)
    file.writelines(f"{time_s:.6f}\t{rr_ms / 1000:.7f}\n".encode() for time_s, rr_ms in rows)
    return ["to keep its gaps, the file has two columns in seconds: each beat's time and its interval"]


def _write_beats(survey: Survey, file: IO[bytes]) -> None:
    file.write(b"time_s,rr_ms,label\n")
    for time_s, rr_ms, label in zip(survey.time_s, survey.rr_ms, survey.labels, strict=True):
        file.write(f"{time_s:.6f},{_decimal(rr_ms, 4)},{LABEL_NAMES[int(label)]}\n".encode())


def _write_samples(source: StoredSource, chunks: int, file: IO[bytes]) -> None:
    unit = "".join(filter(str.isalpha, plain_micro(source.info.unit or "")))
    file.write(f"time_s,ecg{'_' * bool(unit)}{unit}\n".encode())
    for chunk in islice(ecg_of(source.read()), chunks):
        times_s = (chunk.start_s + np.arange(len(chunk.samples)) / chunk.rate_hz).tolist()
        # Few values are distinct, and each is written in the fewest digits that give it back.
        values, which = np.unique(chunk.samples, return_inverse=True)
        cells = np.array([str(value).removesuffix(".0") if math.isfinite(value) else "" for value in values])
        rows = zip(times_s, cells[which].tolist(), strict=True)
        file.write("".join([f"{time_s:.6f},{cell}\n" for time_s, cell in rows]).encode())


def write_csv(source: StoredSource, survey: Survey, path: Path, drafts: Drafts) -> list[str]:
    if survey.ecg:
        _write_samples(source, len(survey.ecg.counts), drafts.create(path))
    _write_beats(survey, drafts.create(path.with_suffix(".beats.csv") if survey.ecg else path))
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
