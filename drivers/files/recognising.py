"""Which format a file is in, by its first bytes; or why it cannot be read at all."""

import stat
from pathlib import Path

from rtmonitor.base.errors import InputError
from rtmonitor.base.text_files import decode_text, is_text
from rtmonitor.sources.channels import quoted

from . import foreign
from .base import FileHead
from .formats import FORMATS, FileFormat
from .limits import MAX_FILE_BYTES, check_limit

_HEAD_BYTES = 1 << 14
_TAIL_BYTES = 256


def format_of(path: Path) -> FileFormat:
    head = read_head(path)
    if found := next((each for each in FORMATS if each.recognises(head)), None):
        return found
    unknown = (
        f"not a recording in a known format ({', '.join(each.name for each in FORMATS)}), "
        "or it is damaged; copy it again, or export it as CSV or EDF"
    )
    raise InputError(f"this is {head.foreign or foreign.by_name(path) or unknown}")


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
    with path.open("rb") as file:
        data = file.read(_HEAD_BYTES)
        file.seek(max(status.st_size - _TAIL_BYTES, len(data)))
        what = foreign.by_signature(data + file.read(_TAIL_BYTES))
    return FileHead(path, data, decode_text(data) if is_text(data) and not what else "", what)
