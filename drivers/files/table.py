"""Plain text with one interval on each line."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rtmonitor.errors import InputError
from rtmonitor.inputs import Input
from rtmonitor.sources import SourceOptions
from rtmonitor.text_files import read_text

from .base import FileSource, rr_chunks


class _Intervals(FileSource):
    def __init__(self, path: Path) -> None:
        super().__init__(path, "text")
        lines = [line for line in read_text(path).split("\n") if line.strip() and line[0] != "#"]
        try:
            values = np.array([float(line) for line in lines])
        except ValueError:
            raise InputError("this is not a list of intervals, one on each line") from None
        self.info.kind, self.info.unit = "rr", "s" if np.median(values) < 10 else "ms"
        self._rr_ms = values * (1000 if self.info.unit == "s" else 1)
        self.info.duration_s = float(self._rr_ms.sum()) / 1000

    def _read(self) -> Iterator[Input]:
        yield from rr_chunks(self._rr_ms)


def open_table(path: Path, options: SourceOptions) -> FileSource:
    return _Intervals(path)
