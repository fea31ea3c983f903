"""WFDB annotation files: 16-bit words with a type in the top six bits and a time step in the rest."""

import glob
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtmonitor.arrays import Ints
from rtmonitor.errors import InputError
from rtmonitor.inputs import Input, Marker
from rtmonitor.markers import GAP_TEXT
from rtmonitor.sources import SourceOptions
from rtmonitor.text_files import decode_text, is_text

from .base import FileSource, annotation_markers
from .intervals import beats_with_gaps
from .limits import MAX_ANNOTATION_BYTES, MAX_MARKERS, check_limit, read_whole
from .wfdb_header import read_header

# N L R a V F J A S E j / Q, then B ? e n f r.
_BEAT_CODES = (*range(1, 14), 25, 30, 34, 35, 38, 41)
_NOTE, _RHYTHM, _LAST_CODE, _SKIP, _AUX = 22, 28, 49, 59, 63
_STEP_BITS = 10
_RESOLUTION = re.compile(r"## time resolution: ([0-9]+\.?[0-9]*)")
_PREFERRED_SUFFIXES = (".atr", ".ecg", ".wqrs", ".qrs")
_NOT_ANNOTATIONS = (".hea", ".dat", ".mat", ".edf", ".bdf", ".xdf", ".fit", ".rtm", ".csv", ".txt")


class NotAnnotations(InputError):
    """The bytes do not follow the format."""


@dataclass(frozen=True)
class Annotations:
    beats: Ints
    """Sample numbers, in order and each once."""
    texts: list[tuple[int, int, str]]
    """Sample number, type and text of the comments and rhythm changes."""
    rate_hz: float | None

    def markers(self, record_rate_hz: float, codes: tuple[int, ...] = (_NOTE, _RHYTHM)) -> list[Marker]:
        rate_hz = self.rate_hz or record_rate_hz
        return [
            Marker(marker.time_s, marker.label, marker.is_note or code == _RHYTHM)
            for sample, code, text in self.texts
            if code in codes
            for marker in annotation_markers(sample / rate_hz, text)
        ]


def parse_annotations(data: bytes) -> Annotations:
    words = np.frombuffer(data, "<u2", len(data) // 2)
    codes = (words >> _STEP_BITS).astype(np.uint8)
    steps = np.where(codes < _SKIP, words % (1 << _STEP_BITS), 0).astype(np.int32)
    is_word = np.ones(len(words), bool)
    texts: list[tuple[int, int]] = []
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
            texts.append((at, word % 256))
        is_word[at + 1 : resume] = False
    ends = np.flatnonzero(is_word & (words == 0))
    if (is_word & (codes > _LAST_CODE) & (codes < _SKIP)).any() or (len(ends) and words[ends[0] :].any()):
        raise NotAnnotations("this is not a WFDB annotation file, or it is damaged; copy it again")
    if not len(ends):
        raise NotAnnotations("the WFDB annotations are truncated: their end mark is missing; copy them again")
    samples = np.cumsum(steps * is_word, dtype=np.int64)
    labels = np.flatnonzero(is_word & (codes < _SKIP))
    owners = labels[np.maximum(np.searchsorted(labels, [at for at, _ in texts]) - 1, 0)]
    kept, rate_hz = [], None
    for (at, length), code, sample in zip(
        texts, codes[owners].tolist(), samples[owners].tolist(), strict=True
    ):
        if code in (_NOTE, _RHYTHM):
            text = decode_text(data[2 * at + 2 : 2 * at + 2 + length].split(b"\0")[0])
            if match := _RESOLUTION.match(text):
                rate_hz = float(match[1])
            # At sample 0 a file also defines its own types, as "42 x meaning" between two "##" lines.
            elif sample or not re.match(r"## |\d+ \S+ ", text):
                kept.append((sample, code, text))
    check_limit(len(kept), MAX_MARKERS, "comments")
    beats = np.sort(samples[is_word & np.isin(codes, _BEAT_CODES)])
    return Annotations(beats[np.diff(beats, prepend=-1) > 0], kept, rate_hz)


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


def sibling_comments(path: Path, rate_hz: float) -> list[Marker]:
    """Comments from the record's files of notes. Those beside beat labels describe beats, and stay out."""
    markers = {
        marker: None
        for _, annotations in _siblings(path)
        if not len(annotations.beats)
        for marker in annotations.markers(rate_hz, (_NOTE,))
    }
    return sorted(markers, key=lambda marker: marker.time_s)


class WfdbBeats(FileSource):
    def __init__(self, path: Path, options: SourceOptions) -> None:
        super().__init__(path, "WFDB annotations")
        annotations = parse_annotations(read_whole(path, MAX_ANNOTATION_BYTES))
        header_path = path.with_suffix(".hea")
        header = read_header(header_path) if header_path.is_file() else None
        if not len(annotations.beats):
            others = beat_files(header_path)
            remedy = f"name {others[0]} instead" if others else "name the record's .hea or its beat file"
            raise InputError(f"these WFDB annotations hold no beats; {remedy}")
        record_rate_hz = header.rate_hz if header else options.rate_hz or annotations.rate_hz
        if not record_rate_hz:
            raise InputError(
                f"WFDB annotations count samples, and {header_path.name} with their rate is missing; "
                "put it beside them, or give --rate"
            )
        self._beats = annotations.beats
        self._rate_hz = annotations.rate_hz or record_rate_hz
        if options.rate_hz and options.rate_hz != self._rate_hz:
            self.warn(f"--rate is ignored: the record states {self._rate_hz:g} Hz")
        markers = annotations.markers(record_rate_hz) + sibling_comments(path, record_rate_hz)
        markers.sort(key=lambda marker: marker.time_s)
        self._markers = [marker for marker in markers if marker.label != GAP_TEXT]
        self._gaps_s = [marker.time_s for marker in markers if marker.label == GAP_TEXT]
        self.info.kind, self.info.rate_hz = "rr", self._rate_hz
        self.info.duration_s = int(self._beats[-1]) / self._rate_hz
        self.info.start = header.start if header else None

    def _read(self) -> Iterator[Input]:
        yield from self._markers
        rr_ms = np.diff(self._beats, prepend=np.nan) * 1000 / self._rate_hz
        time_s = self._beats / self._rate_hz
        after_gaps = np.unique(np.searchsorted(time_s, self._gaps_s, "right"))
        after_gaps = after_gaps[(after_gaps > 0) & (after_gaps < len(time_s))]
        rr_ms[after_gaps] = np.nan
        yield from beats_with_gaps(rr_ms, time_s, after_gaps)
