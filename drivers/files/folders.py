"""Finding the recordings in a folder."""

import functools
import os
import re
from contextlib import suppress
from pathlib import Path

from rtmonitor.base.errors import InputError
from rtmonitor.base.text_files import decode_text, is_text
from rtmonitor.sources.channels import names_further

from .base import FileHead
from .formats import SURE_FORMATS
from .lab import brainvision_header
from .lab.bids_names import Lister, files_in, inherited, is_physio
from .limits import first_bytes
from .wfdb.annotations import beat_files
from .wfdb.header import read_header

_DOCUMENT = re.compile(
    r"(readme|licen[cs]e|copying|changelog|sha\d+sums|md5sums)([._-].*)?|records|annotators|dois"
    r"|thumbs\.db|desktop\.ini|config\.toml|~\$.*|.*(~|\.(md|html?|pdf|png|jpe?g|svg|xws|hea-|rtm-\w+))"
    r"|(.*[._ -])?(markers?|events)\.(csv|tsv|txt)|marker_\d+_\d+\.txt",
    re.IGNORECASE,
)
_OWN_HEADER = re.compile(r"\W*(time_s\W+(label\b|emitted_s\b|id\W+name\W+state\b)|file\W.*\bphase\b)", re.I)
_SIGNS_OF_RESULTS = frozenset(("beats.csv", "beats.parquet", "fingerprint.txt"))
_WFDB_ROLES = (".atr", ".dat", ".ecg", ".qrs", ".wqrs")
PARTS_OF_RECORDS = (".vhdr", ".vmrk", ".ahdr", ".amrk", ".eeg", ".hea", *_WFDB_ROLES)
_MAIN_SUFFIXES = (".csv", ".hea", ".edf", ".txt")
_EMPATICA_OTHERS = ("ACC.csv", "BVP.csv", "EDA.csv", "HR.csv", "TEMP.csv", "tags.csv", "info.txt")
_BIDS_DOCUMENT = re.compile(
    r"(dataset_description|participants|samples)\.(json|tsv)|CHANGES"
    r"|(sub|task)-.*(\.json|_(channels|electrodes|scans|sessions|stim|physioevents)\.tsv(\.gz)?)"
)


def _head(path: Path) -> bytes:
    with suppress(OSError):
        if path.is_file():
            return first_bytes(path, 1024)
    return b""


def _has_signature(head: FileHead) -> bool:
    return any(each.recognises(head) for each in SURE_FORMATS)


def _holds_beats(head: bytes) -> bool:
    """A watch's JSON may be named as BIDS names its descriptions."""
    return bool(re.search(rb'(?i)"(rr\w*|r-r|ibi|samples)"\s*:\s*[\[{]', head))


def _is_side_signal(path: Path, head: bytes) -> bool:
    """As a.systolic.csv is beside a.hea: it has only times and further signals, and so is for --with."""
    _, *others = re.split(r"[,;\t]", decode_text(head).partition("\n")[0] if is_text(head) else "")
    stem = Path(path.stem).stem
    is_beside = any(path.with_name(stem + suffix).is_file() for suffix in _MAIN_SUFFIXES if stem != path.stem)
    return is_beside and bool(others) and all(map(names_further, others))


def _is_companion(path: Path, head: bytes) -> bool:
    if _DOCUMENT.fullmatch(path.name) or (_BIDS_DOCUMENT.fullmatch(path.name) and not _holds_beats(head)):
        return True
    is_exported_beats = path.name.endswith(".beats.csv") and path.with_suffix("").with_suffix(".csv").exists()
    if is_exported_beats or _is_side_signal(path, head) or path.name in ("summary.json", "cohort.csv"):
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


def _parts_of(path: Path, listed: Lister) -> set[str]:
    """The names of the files beside this one that belong to its recording."""
    plain = Path(path.name.removesuffix(".gz"))
    if path.name == "IBI.csv":
        return set(_EMPATICA_OTHERS)
    if is_physio(path, listed):
        return {file.name for file in inherited(path, ".json", listed=listed)}
    parts = set()
    if plain.suffix.lower() in brainvision_header.HEADER_SUFFIXES:
        parts = {plain.stem + suffix for suffix in (".eeg", ".vmrk", ".amrk", ".dat")}
        with suppress(InputError, OSError):
            header = brainvision_header.read_header(path)
            parts |= {file.name for file in (header.data_file, header.marker_file) if file}
    elif plain.suffix.lower() == ".hea" and plain.name != path.name:
        has_signal = any(path.with_name(plain.stem + end).exists() for end in (".dat", ".dat.gz"))
        parts = {plain.stem + suffix for suffix in _WFDB_ROLES} if has_signal else {plain.name}
    # A file that was unpacked beside its gzip is one recording with it.
    return parts | {f"{name}.gz" for name in (*parts, path.name)}


def _in_folder(paths: list[Path]) -> list[Path]:
    records = {path.stem: _record_entry(path) for path in paths if path.suffix.lower() == ".hea"}
    referred = set().union(*(own for _, own in records.values()))
    listed = functools.cache(files_in)  # Or each table would list the whole folder again.
    referred = referred.union(*(_parts_of(path, listed) for path in paths))
    found = []
    for path in paths:
        if path.name in referred:
            continue
        head = _head(path)
        if path.stem in records:
            is_entry = path == records[path.stem][0]
            is_part = path.suffix.lower() in (".hea", *_WFDB_ROLES) or not is_text(head)
            if not is_entry and is_part and not _has_signature(FileHead(path, head)):
                continue
        if not _is_companion(path, head):
            found.append(path)
    return found


def list_recordings(folder: Path) -> list[Path]:
    """Each recording under a folder once, in order. Unknown and broken files are kept, to be reported."""
    found: list[Path] = []

    def unreadable(error: OSError) -> None:
        if Path(error.filename) == folder:
            raise InputError(f"{folder}: {error.strerror}")
        found.append(Path(error.filename))

    for root, folders, files in os.walk(folder, onerror=unreadable):
        folders[:] = [name for name in folders if not name.startswith((".", "__MACOSX"))]
        if "summary.json" in files and not _SIGNS_OF_RESULTS.isdisjoint(files):
            files = [n for n in files if not (n.endswith((".csv", ".json")) or n in _SIGNS_OF_RESULTS)]
        found += _in_folder([Path(root, name) for name in files if not name.startswith(".")])
    return sorted(found)
