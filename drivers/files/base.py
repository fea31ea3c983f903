"""What every reader shares: errors that name the file, markers and chunks."""

import os
import re
from abc import abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtmonitor.base.edits import NOTE_PREFIX
from rtmonitor.base.errors import InputError
from rtmonitor.base.inputs import Input, Marker
from rtmonitor.base.signals import ECG, READ_ROLES, Signal, Waveform, check_rate, waveform
from rtmonitor.sources import SourceInfo, SourceOptions, StoredSource
from rtmonitor.sources.refusals import reworded

CHUNK_SAMPLES = 1 << 16
GZIP = b"\x1f\x8b\x08"
_PER_BEAT = re.compile(r"[NLRBAaJSVrFejnE/fQ?]|(?i:qrs|r[ _-]?(peak|wave)|(normal )?beat|qrsw=.*)")
_NOT_A_PHASE = re.compile(
    r"\(\w*|MISSB|PSE|TS|(un)?filtered|(?i:recording (starts|ends)|(start|end) of recording)"
    r"|(?i:(physiocal|rtf system)\b.*)"
)


class FileHead(NamedTuple):
    """A file's first bytes, by which its format is recognised."""

    path: Path
    data: bytes
    text: str = ""
    """The same bytes decoded, if they are plain text."""
    foreign: str = ""
    """What the file is and what to do with it, if its signature is that of no recording."""

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower()

    def lies_beside(self, *suffixes: str) -> bool:
        """Whether there is a file of the same name with one of these suffixes."""
        return any(os.path.exists(self.path.with_suffix(suffix)) for suffix in suffixes)


@contextmanager
def library_errors(kind: str) -> Iterator[None]:
    """Libraries let assorted errors out of a damaged file."""
    try:
        yield
    except (InputError, ImportError, PermissionError):
        raise
    except Exception as error:
        detail = " ".join(str(error).split())[:100] or type(error).__name__
        raise InputError(f"this {kind} file is truncated or damaged ({detail}); copy it again") from None


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before whatever goes wrong with it."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{error.filename or path}: {error.strerror or error}") from None
    except InputError as error:
        if str(error).startswith(str(path)):
            raise
        raise reworded(error, f"{path}: {error}") from None


class FileSource(StoredSource):
    def __init__(self, path: Path, format_name: str, signal: Signal = ECG) -> None:
        self.path, self.files, self.signal = path, [path], signal
        self.info = SourceInfo(path.stem, format_name)

    def describe_channel(self, label: str | None, unit: str | None) -> None:
        """Fills in `info` for a source that gives one waveform or series."""
        if self.signal is ECG:
            self.info.kind, self.info.channel, self.info.unit = "ecg", label or None, unit or None
        else:
            self.info.signals = [self.signal]

    def read(self) -> Iterator[Input]:
        with naming(self.path):
            yield from self._read()

    @abstractmethod
    def _read(self) -> Iterator[Input]: ...

    def settle_rate(self, stated_hz: float, options: SourceOptions) -> float:
        """The rate to use. --rate overrides the file's, except for a pressure, a load or breathing."""
        is_beside = self.signal.role in READ_ROLES
        rate_hz = stated_hz if is_beside else options.rate_hz or stated_hz
        if self.signal is ECG:
            check_rate(rate_hz)
        elif not rate_hz > 0:
            raise InputError(f"'{self.signal.name}' has no sampling rate; export the file again")
        if stated_hz > 0 and abs(rate_hz / stated_hz - 1) > 0.01:
            self.info.warn(
                f"the file's rate is {stated_hz:.6g} Hz; it is read at {rate_hz:g} Hz, as --rate asks"
            )
        self.info.rate_hz = rate_hz
        return rate_hz


def annotation_markers(time_s: float, text: str) -> list[Marker]:
    """A file's own annotation as a marker, or as none if it only labels one beat."""
    text = text.strip("\0 \xa0\t\r\n")
    if not text or _PER_BEAT.fullmatch(text):
        return []
    if text.startswith(NOTE_PREFIX):
        return [Marker(time_s, text.removeprefix(NOTE_PREFIX), is_note=True)]
    return [Marker(max(time_s, 0.0), text, is_note=bool(_NOT_A_PHASE.fullmatch(text)))]


def first_values(parts: Iterable[np.ndarray], count: float) -> np.ndarray:
    """The first parts joined, until they hold `count` values or run out."""
    taken, held = [np.empty(0)], 0
    for part in parts:
        taken.append(part)
        if (held := held + len(part)) >= count:
            break
    return np.concatenate(taken)


def waveform_chunks(
    signal: Signal, blocks: Iterable[np.ndarray], rate_hz: float, start_s: float = 0.0, index: int = 0
) -> Iterator[Waveform]:
    """A contiguous stretch from sample `index` on, timed by the sample count so that it does not drift."""
    for block in blocks:
        for at in range(0, len(block), CHUNK_SAMPLES):
            yield waveform(block[at : at + CHUNK_SAMPLES], rate_hz, start_s + (index + at) / rate_hz, signal)
        index += len(block)
