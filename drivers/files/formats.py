"""How each file format is recognised, and where its reader is. The first that recognises a file reads it."""

import importlib
import re
import struct
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from rtmonitor.sources import SourceOptions, StoredSource

from .base import GZIP, FileHead
from .lab.bids_names import is_physio

_ACQ_REVISIONS, _ACQ_HEADER_BYTES = range(30, 200), range(100, 1 << 17)
_WFDB_HEADER = r"(\s*#.*\n)*\s*[\w./\\-]+ +\d+\b.*\n(\s*#.*\n)*\s*\S+\.(dat|mat) +\d+"


def _load(name: str) -> Any:
    """`module.function` in this package. Importing every reader would slow the start for any one file."""
    module, _, function = name.rpartition(".")
    return getattr(importlib.import_module(f".{module}", __package__), function)


class FileFormat(NamedTuple):
    name: str
    recognises: Callable[[FileHead], object]
    """True, or a match, for a file in this format, even a damaged one: the reader says what is wrong."""
    reader: str
    """The `module.function` that takes a path and the options, and gives a source."""

    def open(self, path: Path, options: SourceOptions) -> StoredSource:
        source: StoredSource = _load(self.reader)(path, options)
        return source


def _starts(*signatures: bytes) -> Callable[[FileHead], bool]:
    return lambda head: head.data.startswith(signatures)


def _says(pattern: str) -> Callable[[FileHead], object]:
    return lambda head: re.search(pattern, head.text)


def _is_edf(head: FileHead) -> bool:
    is_edf = head.data.startswith(b"0       ") and b"\n" not in head.data[:200]
    return is_edf or head.data.startswith(b"\xffBIOSEMI")


def _is_wav(head: FileHead) -> bool:
    return head.data[:4] in (b"RIFF", b"RIFX", b"RF64") and head.data[8:12] == b"WAVE"


def _is_numpy(head: FileHead) -> bool:
    return head.data.startswith(b"\x93NUMPY") or (head.suffix == ".npz" and head.data.startswith(b"PK\3\4"))


def is_workbook(head: FileHead) -> bool:
    return head.data.startswith(b"PK\3\4") and "xl/workbook.xml" in _load("unpacking.member_names")(head.path)


def _is_brainvision(head: FileHead) -> bool:
    if re.match(r"(?i)\s*Brain ?Vision .{0,60}(Header|Marker) File", head.text):
        return True
    return head.lies_beside(".vhdr", ".VHDR", ".ahdr") and bool(
        _load("lab.brainvision_header.header_of")(head.path)
    )


def _is_wfdb_signal(head: FileHead) -> bool:
    has_header = head.lies_beside(".hea")
    if has_header and _load("wfdb.header.header_naming")(head.path):
        return True
    if head.text:
        return head.suffix == ".hea" or bool(re.match(_WFDB_HEADER, head.text[:4096]))
    return head.suffix == ".dat" and not (head.foreign or has_header)


def _is_wfdb_annotations(head: FileHead) -> bool:
    """They have no signature, and are known by their record, by their name or because they parse."""
    if head.text or head.foreign:
        return False
    is_named = head.lies_beside(".hea") or head.suffix in (".atr", ".qrs", ".wqrs")
    return is_named or (any(head.data) and _load("wfdb.annotations.parses")(head.path))


def _is_matlab(head: FileHead) -> bool:
    """Level 4, which LabChart writes, has no signature: only a type, a shape and the length of a name."""
    if head.data.startswith(b"MATLAB ") and not head.text:
        return True
    if head.text or head.suffix != ".mat" or len(head.data) < 20:
        return False
    firsts = (struct.unpack_from(f"{order}5i", head.data) for order in "<>")
    return any(
        0 <= kind < 1100 and is_complex in (0, 1) and 0 < size < 100
        for kind, _, _, is_complex, size in firsts
    )


def _is_acq(head: FileHead) -> bool:
    """It has no signature, but starts with its revision and its header's length, in either byte order."""
    return not (head.text or head.foreign) and any(
        int.from_bytes(head.data[2:6], order) in _ACQ_REVISIONS
        and (
            head.suffix == ".acq"
            or (head.data[:2] == b"\0\0" and int.from_bytes(head.data[6:10], order) in _ACQ_HEADER_BYTES)
        )
        for order in ("little", "big")
    )


def _is_labchart(head: FileHead) -> bool:
    return all(re.search(rf'(?im)^[ "]*{key}=', head.text) for key in ("Interval", "ChannelTitle"))


SURE_FORMATS = [
    FileFormat("rtmonitor", _starts(b"SQLite format 3\0"), "rtm.open_recording"),
    FileFormat("ISHNE", _starts(b"ISHNE1.0"), "ishne.open_ishne"),
    FileFormat("XDF", _starts(b"XDF:"), "xdf.open_xdf"),
    FileFormat("Garmin FIT", lambda head: head.data[8:12] == b".FIT" and head.data[0] < 32, "fit.open_fit"),
    FileFormat("EDF or BDF", _is_edf, "edf.open_edf"),
    FileFormat("WAV", _is_wav, "lab.wav.open_wav"),
    FileFormat("HDF5", _starts(b"\x89HDF"), "arrays.hdf5.open_hdf5"),
    FileFormat("NumPy", _is_numpy, "arrays.npy.open_numpy"),
    FileFormat("Excel", is_workbook, "arrays.workbook.open_workbook"),
    FileFormat("zip", _starts(b"PK\3\4", b"PK\5\6"), "archives.open_zip"),
    # A description beside a file says more than the file's own first bytes.
    FileFormat("BIDS", lambda head: is_physio(head.path), "lab.bids.open_bids"),
    FileFormat("gzip", _starts(GZIP), "archives.open_gzip"),
    FileFormat("BrainVision", _is_brainvision, "lab.brainvision.open_brainvision"),
]
"""These are recognised even where a WFDB header of the same name lies beside the file."""
LAB_TEXT_FORMATS = [
    FileFormat(
        "AcqKnowledge text", _says(r"(?i)sec/sample.*\n\W*\d+ channel"), "lab.biopac_text.open_biopac_text"
    ),
    FileFormat("LabChart text", _is_labchart, "lab.labchart_text.open_labchart"),
]
FORMATS = [
    *SURE_FORMATS,
    FileFormat("WFDB", _is_wfdb_signal, "wfdb.signal.open_signal"),
    FileFormat("MATLAB", _is_matlab, "arrays.matlab.open_matlab"),
    FileFormat("AcqKnowledge", _is_acq, "lab.biopac.open_acq"),
    *LAB_TEXT_FORMATS,
    FileFormat("Polar HRM", _says(r"(?im)^[ \t]*\[params\]"), "polar_hrm.open_hrm"),
    FileFormat("Suunto XML", _says(r"\A\s*<[?!a-zA-Z]"), "suunto.open_suunto"),
    FileFormat("JSON", _says(r'\A\s*(\[\s*)?\{\s*"'), "json_lists.open_json"),
    # These try any other text, and any other bytes.
    FileFormat("text table", lambda head: head.text, "table.apps.open_text"),
    FileFormat("WFDB annotations", _is_wfdb_annotations, "wfdb.annotations.WfdbBeats"),
]
