"""The `file` driver: it recognises a file by its content and hands it to the reader of that format."""

import stat
from pathlib import Path, PurePosixPath

from rtmonitor.base.errors import InputError
from rtmonitor.base.text_files import decode_text, is_text
from rtmonitor.sources import SourceOptions, StoredSource
from rtmonitor.sources.channels import quoted
from rtmonitor.sources.units import MICROVOLTS_IN, chosen_unit

from .base import FileHead, naming
from .formats import FORMATS, FileFormat
from .limits import MAX_FILE_BYTES, check_limit, first_bytes

_HEAD_BYTES = 1 << 14
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or protected Office document; save the sheet as .xlsx or CSV",
    b"%PDF-": "a PDF; export the recording itself, as CSV or EDF",
    b"\x89PNG": "a picture; export the recording itself, as CSV or EDF",
    b"\xff\xd8\xff": "a picture; export the recording itself, as CSV or EDF",
    b"ANN  1.0": "a file of ISHNE annotations; name the ISHNE file with the ECG",
    b"version https://git-lfs": "a Git LFS pointer; fetch the file itself with `git lfs pull`",
}
_FOREIGN_SUFFIXES = {
    ".adicht": "LabChart's own format, which only its maker can read; export it as text, MATLAB or EDF",
    ".eeg": "a file of samples without its header; put the BrainVision .vhdr beside it",
}


def open_source(address: str, options: SourceOptions) -> StoredSource:
    path = Path(address)
    with naming(path):
        unit = chosen_unit(options.unit)
        source = _open_in_archive(path, options) or format_of(path).open(path, options)
        if unit in MICROVOLTS_IN and source.info.kind == "ecg":
            source.info.unit = unit
        return source


def list_recordings(folder: Path) -> list[Path]:
    from . import folders  # Like the readers, it is imported only when needed.

    return folders.list_recordings(folder)


def _open_in_archive(path: Path, options: SourceOptions) -> StoredSource | None:
    """A path may lead on into an archive, as in study.zip/ann.csv."""
    for parent in filter(Path.is_file, path.parents):
        from .archives import open_member
        from .unpacking import member_names

        if member_names(parent):
            return open_member(parent, PurePosixPath(path.relative_to(parent).as_posix()), options)
    return None


def format_of(path: Path) -> FileFormat:
    head = read_head(path)
    if found := next((each for each in FORMATS if each.recognises(head)), None):
        return found
    unknown = (
        f"not a recording in a known format ({', '.join(each.name for each in FORMATS)}), "
        "or it is damaged; copy it again, or export it as CSV or EDF"
    )
    raise InputError(f"this is {_FOREIGN_SUFFIXES.get(head.suffix) or head.foreign or unknown}")


def read_head(path: Path) -> FileHead:
    if not path.exists():
        header = path.with_name(f"{path.name}.hea")
        remedy = (
            f"for this WFDB record, name {quoted(str(header))} instead"
            if header.exists()
            else "check the path"
        )
        raise InputError(f"there is no such file; {remedy}")
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        raise InputError("this is a folder; name a file in it, or give the folder to `rtmonitor analyze`")
    if not stat.S_ISREG(status.st_mode):
        raise InputError("this is a pipe or a device; save its data to a file first")
    if not status.st_size:
        raise InputError("the file is empty; save or copy it again")
    check_limit(status.st_size, MAX_FILE_BYTES, "bytes")
    data = first_bytes(path, _HEAD_BYTES)
    foreign = next((what for signature, what in _FOREIGN.items() if data.startswith(signature)), "")
    return FileHead(path, data, decode_text(data) if is_text(data) and not foreign else "", foreign)
