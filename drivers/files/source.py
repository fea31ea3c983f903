"""The `file` driver: it recognises a file by its content and hands it to the reader of that format."""

import importlib
import re
import stat
from collections.abc import Callable
from pathlib import Path

from rtmonitor.errors import InputError
from rtmonitor.sources import SourceOptions, StoredSource
from rtmonitor.text_files import decode_text, is_text

from . import names
from .base import naming
from .folders import find_recordings
from .limits import MAX_FILE_BYTES, check_limit
from .wfdb_annotations import NotAnnotations, WfdbBeats
from .wfdb_header import looks_like_header, read_header
from .wfdb_signal import WfdbSignal

Reader = Callable[[Path, SourceOptions], StoredSource]

_HEAD_BYTES = 1 << 14
_FOREIGN = {
    b"PK\3\4": "a ZIP archive or a spreadsheet; unpack it, or save the sheet as CSV",
    b"\x1f\x8b\x08": "compressed with gzip; unpack it",
    b"\xd0\xcf\x11\xe0": "an Office document; save the sheet as CSV",
    b"%PDF-": "a PDF; export the recording itself, as CSV or EDF",
    b"\x89PNG": "a picture; export the recording itself, as CSV or EDF",
    b"\xff\xd8\xff": "a picture; export the recording itself, as CSV or EDF",
    b"\x89HDF": "an HDF5 file; export the recording as text or EDF",
    b"MATLAB ": "a MATLAB file; export the recording as CSV or EDF",
    b"ANN  1.0": "a file of ISHNE annotations; name the ISHNE file with the ECG",
    b"version https://git-lfs": "a Git LFS pointer; fetch the file itself with `git lfs pull`",
}
_UNKNOWN = (
    "this is not a recording in a known format (WFDB, EDF, BDF, XDF, ISHNE, FIT or text), or it is damaged; "
    "copy it again, or export it as CSV or EDF"
)


def open_source(address: str, options: SourceOptions) -> StoredSource:
    path = Path(address)
    with naming(path):
        head = _head(path)
        unit = names.chosen_unit(options.unit)
        source = (_by_magic(head) or _by_text(path, head) or _open_binary)(path, options)
        if unit in names.VOLTS and source.info.kind == "ecg":
            source.info.unit = unit
        return source


def list_recordings(folder: Path) -> list[Path]:
    """Each recording under a folder once, in order. Unknown and broken files are kept, to be reported."""
    return find_recordings(folder, lambda head: _by_magic(head) is not None)


def _head(path: Path) -> bytes:
    if not path.exists():
        header = path.with_name(f"{path.name}.hea")
        remedy = f"a WFDB record is named by its header, {header}" if header.exists() else "check the path"
        raise InputError(f"there is no such file; {remedy}")
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        raise InputError("this is a folder; name a file in it, or give the folder to `rtmonitor analyze`")
    if not stat.S_ISREG(status.st_mode):
        raise InputError("this is a pipe or a device; save its data to a file first")
    if not status.st_size:
        raise InputError("the file is empty; save or copy it again")
    check_limit(status.st_size, MAX_FILE_BYTES, "bytes")
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _lazily(module: str, name: str) -> Reader:
    """Only the reader that is needed is imported, so that the first beat comes sooner."""
    reader: Reader = getattr(importlib.import_module(f".{module}", __package__), name)
    return reader


def _open_recording(path: Path, _: SourceOptions) -> StoredSource:
    from rtmonitor.recording.reader import RecordedSource

    return RecordedSource(path)


def _by_magic(head: bytes) -> Reader | None:
    if head.startswith(b"SQLite format 3\0"):
        return _open_recording
    if head.startswith(b"ISHNE1.0"):
        return _lazily("ishne", "IshneSignal")
    if head.startswith(b"XDF:"):
        return _lazily("xdf", "open_xdf")
    if head[8:12] == b".FIT" and head[0] < 32:
        return _lazily("fit", "open_fit")
    if head.startswith(b"\xffBIOSEMI") or (head.startswith(b"0       ") and b"\n" not in head[:200]):
        return _lazily("edf", "EdfSignal")
    return None


def _by_text(path: Path, head: bytes) -> Reader | None:
    if path.suffix.lower() != ".hea" and (header := _header_naming(path)):
        return lambda _, options: WfdbSignal(header, options)
    for magic, what in _FOREIGN.items():
        if head.startswith(magic):
            raise InputError(f"this is {what}")
    if not is_text(head):
        return None
    text = decode_text(head)
    if path.suffix.lower() == ".hea" or looks_like_header(text):
        return WfdbSignal
    if re.search(r"(?im)^[ \t]*\[params\]", text):
        return _lazily("watches", "open_hrm")
    if re.match(r"\s*<[?!a-zA-Z]", text):
        return _lazily("watches", "open_suunto")
    if re.match(r'\s*(\[\s*)?\{\s*"', text):
        return _lazily("watches", "open_json")
    return _lazily("table", "open_table")


def _header_naming(path: Path) -> Path | None:
    """The header beside a WFDB signal file, whose own bytes could be anything."""
    header = path.with_suffix(".hea")
    try:
        if header.is_file() and any(signal.file_name == path.name for signal in read_header(header).signals):
            return header
    except InputError:
        pass
    return None


def _open_binary(path: Path, options: SourceOptions) -> StoredSource:
    """WFDB annotations have no magic number: they are what is left, if they parse."""
    if path.with_suffix(".hea").exists() or path.suffix.lower() in (".atr", ".qrs", ".wqrs"):
        return WfdbBeats(path, options)
    if path.suffix.lower() == ".dat":
        raise InputError(f"a WFDB signal needs its header; put {path.stem}.hea beside it, and name that")
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 2, 0))
        if file.read() != b"\0\0" or not any(_head(path)):
            raise InputError(_UNKNOWN)
    try:
        return WfdbBeats(path, options)
    except NotAnnotations:
        raise InputError(_UNKNOWN) from None
