"""ECG in a sound file, as Hexoskin and some amplifiers save it.

The samples are read as converter counts. Sound rates such as 44,100 Hz are too high for an ECG.
"""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

from rtmonitor.sources import SourceOptions, StoredSource
from rtmonitor.sources.channels import is_ecg, is_something_else

from ..base import CHUNK_SAMPLES, library_errors
from ..limits import check_complete, first_bytes
from .signals import Block, Channel, Recording, open_lab_recording

_UNKNOWN_SIZES = (0x7FFFFFFF, 0xFFFFFFFF)


def _samples(path: Path, index: int, scale: float) -> Iterator[tuple[int, np.ndarray]]:
    with path.open("rb") as file, library_errors("WAV"), soundfile.SoundFile(file) as sound:
        while len(frames := sound.read(max(CHUNK_SAMPLES // sound.channels, 1), always_2d=True)):
            yield 0, frames[:, index] * scale


def open_wav(path: Path, options: SourceOptions) -> StoredSource:
    head, size = first_bytes(path, 8), path.stat().st_size
    claimed = int.from_bytes(head[4:], "big" if head.startswith(b"RIFX") else "little")
    # libsndfile reads a truncated file without a word.
    if claimed > size and claimed not in _UNKNOWN_SIZES:
        check_complete(size, claimed + len(head))
    with path.open("rb") as file, library_errors("WAV"):
        sound = soundfile.info(file)
    bits = re.fullmatch(r"PCM_[SU]?(\d+)", sound.subtype)
    scale = 2.0 ** (int(bits[1]) - 1) if bits else 1.0  # Back to the converter's counts.
    # The format has no labels, but a file of one channel is often named after it.
    is_telling = sound.channels == 1 and (is_ecg(path.stem) or is_something_else(path.stem))
    channels = [
        Channel(
            path.stem if is_telling else f"channel {at + 1}",
            "",
            [sound.samplerate],
            partial(_samples, path, at, scale),
        )
        for at in range(sound.channels)
    ]
    return open_lab_recording(
        path, Recording("WAV", channels, [Block(sound.frames / sound.samplerate)]), options
    )
