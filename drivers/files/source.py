"""The `file` driver: it recognises a file by its content and hands it to the reader of that format."""

import stat
from pathlib import Path

from rtmonitor.errors import InputError
from rtmonitor.sources import SourceOptions, StoredSource
from rtmonitor.text_files import decode_text, is_text

from .base import naming
from .limits import MAX_FILE_BYTES, check_limit
from .table import open_table
from .wfdb_annotations import WfdbBeats
from .wfdb_header import looks_like_header
from .wfdb_signal import WfdbSignal

_HEAD_BYTES = 1 << 14


def open_source(address: str, options: SourceOptions) -> StoredSource:
    path = Path(address)
    with naming(path):
        status = path.stat()
        if not stat.S_ISREG(status.st_mode) or not status.st_size:
            raise InputError("this is not a file with data in it")
        check_limit(status.st_size, MAX_FILE_BYTES, "bytes")
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
        if head.startswith(b"SQLite format 3\0"):
            from rtmonitor.recording.reader import RecordedSource

            return RecordedSource(path)
        if not is_text(head):
            return WfdbBeats(path, options)
        if path.suffix.lower() == ".hea" or looks_like_header(decode_text(head)):
            return WfdbSignal(path, options)
        return open_table(path, options)
