"""Recordings in gzip files and zip archives."""

import glob
import shutil
from pathlib import Path, PurePosixPath

from rtmonitor.base.errors import InputError
from rtmonitor.sources import SourceOptions, StoredSource
from rtmonitor.sources.channels import quoted
from rtmonitor.sources.refusals import OptionNeeded, reworded

from .base import naming
from .folders import PARTS_OF_RECORDS, list_recordings
from .recognising import format_of
from .unpacking import gunzip, is_gzip, open_unpacked, unzip

_MOST_TRIED = 24


def _open_inside(path: Path, options: SourceOptions, may_be_gzip: bool = False) -> StoredSource:
    """Archives within archives could go on for ever, so only a gzip file may lie in a zip."""
    found = format_of(path)
    if found.name == "zip" or (found.name == "gzip" and not may_be_gzip):
        raise InputError("it holds another archive; unpack it first")
    return found.open(path, options)


def _parts_beside(path: Path, inner: Path) -> list[Path]:
    """The files of a BrainVision or WFDB record have one name, and each may be gzipped or not."""

    def is_part(file: Path) -> bool:
        return Path(file.name.removesuffix(".gz")).suffix.lower() in PARTS_OF_RECORDS and file.is_file()

    return list(filter(is_part, path.parent.glob(f"{glob.escape(inner.stem)}.*"))) if is_part(inner) else []


def open_gzip(path: Path, options: SourceOptions) -> StoredSource:
    def open_in(folder: Path) -> StoredSource:
        inner, others = gunzip(path, folder), []
        for other in _parts_beside(path, inner):
            copy = folder / other.name.removesuffix(".gz")
            if not copy.exists():
                others.append(other)
                if is_gzip(other):
                    gunzip(other, folder)
                else:
                    shutil.copyfile(other, copy)
        source = _open_inside(inner, options)
        source.files = others
        return source

    return open_unpacked(path, open_in, is_folder=False)


def open_member(archive: Path, member: PurePosixPath, options: SourceOptions) -> StoredSource:
    def open_in(folder: Path) -> StoredSource:
        # What belongs to a recording lies beside it or, in BIDS, above it.
        unzip(archive, folder, lambda name: name.parent in member.parents)
        with naming(folder / member):
            return _open_inside(folder / member, options, may_be_gzip=True)

    return open_unpacked(archive, open_in, is_folder=True)


def _try_each(
    files: list[Path], options: SourceOptions
) -> tuple[dict[Path, StoredSource], dict[Path, InputError]]:
    opened, refused = {}, {}
    for file in files:
        try:
            with naming(file):
                opened[file] = _open_inside(file, options, may_be_gzip=True)
        except InputError as error:
            # A copy has no traceback, which would keep the opened sources, and so their folders, alive.
            refused[file] = reworded(error, str(error))
    return opened, refused


def open_zip(path: Path, options: SourceOptions) -> StoredSource:
    """The one recording in an archive. If it holds several, the refusal gives the path of each."""

    def open_in(folder: Path) -> StoredSource:
        unzip(path, folder)
        if not (files := list_recordings(folder)):
            raise InputError("it holds no recording")
        opened, refused = _try_each(files[:_MOST_TRIED], options)
        # A file that needs an option is a recording all the same.
        unclear = [file for file, error in refused.items() if isinstance(error, OptionNeeded)]
        found = sorted([*opened, *unclear]) + files[_MOST_TRIED:]
        if len(found) > 1:
            choices = [quoted(str(path / file.relative_to(folder))) for file in found[:_MOST_TRIED]]
            more = f", and {len(found) - _MOST_TRIED} more" if len(found) > _MOST_TRIED else ""
            raise InputError(f"it holds several recordings; name {' or '.join(choices)} instead{more}")
        if not opened:
            raise refused.pop((found or files)[0])
        ((file, source),) = opened.items()
        if refused:
            names = ", ".join(other.name for other in refused)
            source.info.warn(f"{file.name} is read; these hold no heartbeats that can be read: {names}")
        source.info.name = path.stem
        return source

    return open_unpacked(path, open_in, is_folder=True)
