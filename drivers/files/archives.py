"""Recordings in gzip files and zip archives."""

import glob
import re
import shutil
from pathlib import Path, PurePosixPath

from rtmonitor.base.errors import InputError
from rtmonitor.sources import SourceOptions, StoredSource
from rtmonitor.sources.channels import quoted

from .base import naming
from .folders import PARTS_OF_RECORDS, list_recordings
from .recognising import format_of
from .unpacking import gunzip, is_gzip, open_unpacked, unzip

_MOST_TRIED = 24
_OPTION = re.compile(" --(?!with)")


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


def open_zip(path: Path, options: SourceOptions) -> StoredSource:
    def open_in(folder: Path) -> StoredSource:
        unzip(path, folder)
        files = list_recordings(folder)
        opened: dict[Path, StoredSource] = {}
        refused: dict[Path, str] = {}
        for file in files[:_MOST_TRIED]:
            try:
                with naming(file):
                    opened[file] = _open_inside(file, options, may_be_gzip=True)
            except InputError as error:
                refused[file] = str(error)
        # A file that needs an option is a recording all the same.
        unclear = [file for file, error in refused.items() if _OPTION.search(error.removeprefix(str(file)))]
        found = sorted([*opened, *unclear]) + files[_MOST_TRIED:]
        if len(found) > 1:
            choices = [quoted(str(path / file.relative_to(folder))) for file in found]
            more = f", and {len(found) - _MOST_TRIED} more" * (len(found) > _MOST_TRIED)
            raise InputError(
                f"it holds several recordings; name {' or '.join(choices[:_MOST_TRIED])} instead{more}"
            )
        if not opened:
            raise InputError(refused[(found or files)[0]] if files else "it holds no recording")
        (file, source), *_ = opened.items()
        if refused:
            names = ", ".join(other.name for other in refused)
            source.info.warnings.append(
                f"{file.name} is read; these hold no heartbeats that can be read: {names}"
            )
        source.info.name = path.stem
        return source

    return open_unpacked(path, open_in, is_folder=True)
