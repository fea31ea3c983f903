"""rtmonitor's own recordings, which are SQLite databases."""

from pathlib import Path

from rtmonitor.recording.reader import RecordedSource
from rtmonitor.sources import SourceOptions, StoredSource


def open_recording(path: Path, _: SourceOptions) -> StoredSource:
    source = RecordedSource(path)
    source.files = [path]
    return source
