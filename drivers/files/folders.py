"""Finding the recordings in a folder."""

import os
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from rtmonitor.errors import InputError
from rtmonitor.text_files import decode_text, is_text

from .wfdb_annotations import beat_files
from .wfdb_header import read_header

_DOCUMENT = re.compile(
    r"(readme|licen[cs]e|copying|changelog|sha\d+sums|md5sums)([._-].*)?|records|annotators|dois"
    r"|thumbs\.db|desktop\.ini|config\.toml|~\$.*|.*(~|\.(md|html?|pdf|png|jpe?g|svg|xws|hea-|rtm-\w+))"
    r"|(.*[._ -])?(markers?|events)\.(csv|tsv|txt)|marker_\d+_\d+\.txt",
    re.IGNORECASE,
)
_OWN_HEADER = re.compile(r"\W*(time_s\W+(label\b|emitted_s\b|id\W+name\W+state\b)|file\W.*\bphase\b)", re.I)
_WFDB_ROLES = (".atr", ".dat", ".ecg", ".qrs", ".wqrs")


def _head(path: Path) -> bytes:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(1024)
    return b""


def _is_companion(path: Path, head: bytes) -> bool:
    if _DOCUMENT.fullmatch(path.name):
        return True
    is_exported_beats = path.name.endswith(".beats.csv") and path.with_suffix("").with_suffix(".csv").exists()
    if is_exported_beats or path.name in ("summary.json", "cohort.csv"):
        return True
    return is_text(head) and bool(_OWN_HEADER.match(decode_text(head).partition("\n")[0]))


def _record_entry(header_path: Path) -> tuple[Path, set[str]]:
    """The one file that stands for a WFDB record, and the names of the files that its header refers to."""
    try:
        header = read_header(header_path)
    except InputError:
        return header_path, set()
    own = {signal.file_name for signal in header.signals} | {f"{name}.hea" for name, _ in header.segments}
    if any(header_path.with_name(name).exists() for name in own):
        return header_path, own
    return next(iter(beat_files(header_path)), header_path), own


def _in_folder(paths: list[Path], is_other_format: Callable[[bytes], bool]) -> list[Path]:
    records = {path.stem: _record_entry(path) for path in paths if path.suffix.lower() == ".hea"}
    referred = set().union(*(own for _, own in records.values()))
    found = []
    for path in paths:
        if path.name in referred:
            continue
        head = _head(path)
        if path.stem in records:
            is_entry = path == records[path.stem][0]
            is_part = path.suffix.lower() in (".hea", *_WFDB_ROLES) or not is_text(head)
            if not is_entry and is_part and not is_other_format(head):
                continue
        if not _is_companion(path, head):
            found.append(path)
    return found


def find_recordings(folder: Path, is_other_format: Callable[[bytes], bool]) -> list[Path]:
    found: list[Path] = []

    def unreadable(error: OSError) -> None:
        if Path(error.filename) == folder:
            raise InputError(f"{folder}: {error.strerror}")
        found.append(Path(error.filename))

    for root, folders, files in os.walk(folder, onerror=unreadable):
        folders[:] = [name for name in folders if not name.startswith((".", "__MACOSX"))]
        if {"summary.json", "beats.csv"} <= set(files):
            files = [name for name in files if not name.endswith((".csv", ".json"))]
        found += _in_folder([Path(root, name) for name in files if not name.startswith(".")], is_other_format)
    return sorted(found)
