"""WFDB annotation files: 16-bit words with a type in the top six bits and a time step in the rest."""

import glob
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtmonitor.base.arrays import Ints
from rtmonitor.base.errors import InputError
from rtmonitor.base.inputs import Marker
from rtmonitor.base.text_files import decode_text, is_text
from rtmonitor.sources import SourceOptions
from rtmonitor.sources.channels import quoted
from rtmonitor.sources.markers import GAP_TEXT
from rtmonitor.sources.refusals import OptionNeeded

from ..base import annotation_markers
from ..intervals import IntervalFile
from ..limits import MAX_ANNOTATION_BYTES, MAX_MARKERS, check_limit, read_whole
from .header import read_header

# N L R a V F J A S E j / Q, then B ? e n f r.
_BEAT_CODES = (*range(1, 14), 25, 30, 34, 35, 38, 41)
_NOTE, _RHYTHM, _LAST_CODE, _SKIP, _AUX = 22, 28, 49, 59, 63
_FLUTTER_WAVE, _FLUTTER_START, _FLUTTER_END = 31, 32, 33
_LONGEST_WAVE_S = 2.0
_STEP_BITS = 10
_RESOLUTION = re.compile(r"## time resolution: ([0-9]+\.?[0-9]*)")
_PREFERRED_SUFFIXES = (".atr", ".ecg", ".wqrs", ".qrs")
_NOT_ANNOTATIONS = (".hea", ".dat", ".mat", ".edf", ".bdf", ".xdf", ".fit", ".rtm", ".csv", ".txt")


@dataclass(frozen=True)
class Annotations:
    beats: Ints
    """Sample numbers, in order and each once."""
    texts: list[tuple[int, int, str]]
    """Sample number, type and text of the comments and rhythm changes."""
    rate_hz: float | None
    flutter_waves: int
    """Counted among the beats: the ventricles are not at rest."""
    episodes: Ints
    """Where ventricular flutter or fibrillation starts."""
    others: int
    """Marks that are left out, such as those of noise and of waves."""

    def markers(self, record_rate_hz: float, codes: tuple[int, ...] = (_NOTE, _RHYTHM)) -> list[Marker]:
        rate_hz = self.rate_hz or record_rate_hz
        return [
            Marker(marker.time_s, marker.label, marker.is_note or code == _RHYTHM)
            for sample, code, text in self.texts
            if code in codes
            for marker in annotation_markers(sample / rate_hz, text)
        ]


class _Words(NamedTuple):
    codes: np.ndarray
    """The type of each annotation."""
    samples: Ints
    texts: list[tuple[int, bytes]]
    """Each text, after the index of the annotation that it belongs to."""


def _read_words(data: bytes) -> _Words:
    words = np.frombuffer(data, "<u2", len(data) // 2)
    codes = (words >> _STEP_BITS).astype(np.uint8)
    steps = np.where(codes < _SKIP, words % (1 << _STEP_BITS), 0).astype(np.int32)
    is_word = np.ones(len(words), bool)
    texts: list[tuple[int, bytes]] = []
    resume = 0
    # Only these two types are followed by bytes that are not words, so only they need a walk.
    escapes = np.flatnonzero((codes == _SKIP) | (codes == _AUX))
    for at, word in zip(escapes.tolist(), words[escapes].tolist(), strict=True):
        if at < resume:
            continue
        start = 2 * at + 2
        if word >> _STEP_BITS == _SKIP:
            resume = at + 3
            steps[at] = int.from_bytes(
                data[start + 2 : start + 4] + data[start : start + 2], "little", signed=True
            )
        else:
            resume = at + 1 + (word % 256 + 1) // 2
            texts.append((at, data[start : start + word % 256]))
        is_word[at + 1 : resume] = False
    ends = np.flatnonzero(is_word & (words == 0))
    if (is_word & (codes > _LAST_CODE) & (codes < _SKIP)).any() or (len(ends) and words[ends[0] :].any()):
        raise InputError("this is not a WFDB annotation file, or it is damaged; copy it again")
    if not len(ends):
        raise InputError("the WFDB annotations are truncated: their end mark is missing; copy them again")
    samples = np.cumsum(steps * is_word, dtype=np.int64)
    labels = np.flatnonzero(is_word & (codes < _SKIP))
    owners = np.maximum(np.searchsorted(labels, [at for at, _ in texts]) - 1, 0).tolist()
    owned = [(owner, text) for owner, (_, text) in zip(owners, texts, strict=True)]
    return _Words(codes[labels], samples[labels], owned)


def parse_annotations(data: bytes) -> Annotations:
    codes, samples, texts = _read_words(data)
    kept, rate_hz = [], None
    for owner, written in texts:
        if (code := codes.item(owner)) in (_NOTE, _RHYTHM):
            sample, text = samples.item(owner), decode_text(written.split(b"\0")[0])
            if match := _RESOLUTION.match(text):
                rate_hz = float(match[1])
            # At sample 0 a file also defines its own types, as "42 x meaning" between two "##" lines.
            elif sample or not re.match(r"## |\d+ \S+ ", text):
                kept.append((sample, code, text))
    check_limit(len(kept), MAX_MARKERS, "comments")
    is_beat = np.isin(codes, (*_BEAT_CODES, _FLUTTER_WAVE))
    beats = np.sort(samples[is_beat])
    is_other = ~is_beat & ~np.isin(codes, (0, _NOTE, _RHYTHM, _FLUTTER_START, _FLUTTER_END))
    waves, episodes = int((codes == _FLUTTER_WAVE).sum()), samples[codes == _FLUTTER_START]
    return Annotations(
        beats[np.diff(beats, prepend=-1) > 0], kept, rate_hz, waves, episodes, int(is_other.sum())
    )


def parses(path: Path) -> bool:
    try:
        data = read_whole(path, MAX_ANNOTATION_BYTES)
        return data.endswith(b"\0\0") and bool(parse_annotations(data))
    except InputError:
        return False


def _siblings(path: Path) -> Iterator[tuple[Path, Annotations]]:
    """The record's other files that are whole annotation files."""
    for other in sorted(path.parent.glob(f"{glob.escape(path.stem)}.*")):
        if other == path or other.stem != path.stem or other.suffix.lower() in _NOT_ANNOTATIONS:
            continue
        try:
            if other.is_file() and not is_text(data := read_whole(other, MAX_ANNOTATION_BYTES)):
                yield other, parse_annotations(data)
        except (InputError, OSError):
            continue


def beat_files(header_path: Path) -> list[Path]:
    """The record's annotation files that hold beats, the audited kinds first."""
    ranks = {suffix: rank for rank, suffix in enumerate(_PREFERRED_SUFFIXES)}
    found = [path for path, annotations in _siblings(header_path) if len(annotations.beats)]
    return sorted(found, key=lambda path: ranks.get(path.suffix, math.inf))


def note_files(path: Path) -> dict[Path, Annotations]:
    """The record's files of notes. Comments beside beat labels describe beats, and stay out."""
    return {other: annotations for other, annotations in _siblings(path) if not len(annotations.beats)}


def comments_in(notes: dict[Path, Annotations], rate_hz: float) -> list[Marker]:
    markers = {marker: None for each in notes.values() for marker in each.markers(rate_hz, (_NOTE,))}
    return sorted(markers, key=lambda marker: marker.time_s)


class WfdbBeats(IntervalFile):
    def __init__(self, path: Path, options: SourceOptions) -> None:
        super().__init__(path, "WFDB annotations")
        annotations = parse_annotations(read_whole(path, MAX_ANNOTATION_BYTES))
        header_path = path.with_suffix(".hea")
        header = read_header(header_path) if header_path.is_file() else None
        if not len(annotations.beats):
            others = beat_files(header_path)
            remedy = (
                f"name {quoted(str(others[0]))} instead"
                if others
                else "name the record's .hea or its beat file"
            )
            raise InputError(f"these WFDB annotations hold no beats; {remedy}")
        record_rate_hz = header.rate_hz if header else options.rate_hz or annotations.rate_hz
        if not record_rate_hz:
            raise OptionNeeded(
                f"WFDB annotations count samples, and {header_path.name} with their rate is missing; "
                "put it beside them, or give --rate HZ"
            )
        rate_hz = self.info.rate_hz = annotations.rate_hz or record_rate_hz
        if options.rate_hz and options.rate_hz != rate_hz:
            self.info.warn(f"--rate is ignored: the record states {rate_hz:g} Hz")
        notes = note_files(path)
        markers = annotations.markers(record_rate_hz) + comments_in(notes, record_rate_hz)
        self.markers = [marker for marker in markers if marker.label != GAP_TEXT]
        self.files = [path, *([header_path] if header else []), *notes]
        self.time_s = annotations.beats / rate_hz
        self.rr_ms = np.diff(annotations.beats, prepend=np.nan) * 1000 / rate_hz
        gaps_s = [marker.time_s for marker in markers if marker.label == GAP_TEXT]
        gaps_s += self._report_marks(annotations, rate_hz)
        self.break_before(np.searchsorted(self.time_s, gaps_s, "right"))
        self.info.duration_s = float(self.time_s[-1])
        if header:
            header.date(self.info)

    def _report_marks(self, annotations: Annotations, rate_hz: float) -> list[float]:
        """Say what became of the marks that are no plain beats, and return the times of the gaps among them."""
        if annotations.flutter_waves:
            self.info.warn(
                f"waves of ventricular flutter are counted as beats: {annotations.flutter_waves:,}"
            )
        if annotations.others:
            self.info.warn(
                f"annotations that are no beats, such as marks of noise, are left out: {annotations.others:,}"
            )
        starts_s = np.maximum(annotations.episodes / rate_hz, 0)
        self.markers += [
            Marker(time_s, "ventricular flutter or fibrillation", True) for time_s in starts_s.tolist()
        ]
        next_beats = np.append(annotations.beats, np.inf)[
            np.searchsorted(annotations.beats, annotations.episodes, "right")
        ]
        unmarked_s: list[float] = starts_s[next_beats / rate_hz - starts_s > _LONGEST_WAVE_S].tolist()
        if unmarked_s:
            self.info.warn(
                f"episodes of ventricular flutter or fibrillation have no beats, and are gaps: {len(unmarked_s):,}"
            )
        return unmarked_s
