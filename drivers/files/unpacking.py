"""Unpacking into a temporary folder, within limits, for as long as a source needs it."""

import gzip
import re
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO
from zipfile import ZipFile

from rtmonitor.base.errors import InputError
from rtmonitor.base.inputs import Input
from rtmonitor.sources import StoredSource
from rtmonitor.sources.kinds import LiveAlerts
from rtmonitor.sources.refusals import reworded

from .base import GZIP, library_errors, naming
from .limits import MAX_MEMBERS, MAX_UNPACKED_BYTES, check_limit, check_unpacked, first_bytes
from .pcm import BLOCK_BYTES
from .scratch import ScratchFolder

_STORED, _DEFLATED = 0, 8


class _Unpacked(StoredSource):
    def __init__(self, path: Path, folder: Path, inner: StoredSource, rename: Callable[[str], str]) -> None:
        self._path, self._inner, self._rename = path, inner, rename
        self.info, self.recorded_settings = inner.info, inner.recorded_settings
        self.identity = inner.identity
        self.files = list(
            dict.fromkeys([path, *(file for file in inner.files if folder not in file.parents)])
        )

    def live_alerts(self) -> LiveAlerts | None:
        return self._inner.live_alerts()

    def read(self) -> Iterator[Input]:
        with naming(self._path):
            try:
                yield from self._inner.read()
            except InputError as error:
                raise reworded(error, self._rename(str(error))) from None


def open_unpacked(path: Path, open_in: Callable[[Path], StoredSource], is_folder: bool) -> StoredSource:
    """The source that `open_in` makes with a temporary folder, which goes when the source does.

    Messages name `path` and not the folder: as a folder of files, or else as the one file in it.
    """
    scratch = ScratchFolder()
    pattern = re.escape(str(scratch.path)) + ("" if is_folder else r"[^:]*")

    def rename(message: str) -> str:
        return re.sub(pattern, lambda _: str(path), message)

    try:
        source = _Unpacked(path, scratch.path, open_in(scratch.path), rename)
    except BaseException as error:
        scratch.remove()
        if isinstance(error, InputError):
            raise reworded(error, rename(str(error))) from None
        raise
    weakref.finalize(source, scratch.remove)
    return source


def is_gzip(path: Path) -> bool:
    return first_bytes(path, len(GZIP)) == GZIP


def _blocks(packed: IO[bytes], kind: str) -> Iterator[bytes]:
    with library_errors(kind):
        while data := packed.read(BLOCK_BYTES):
            yield data


def gunzip(path: Path, folder: Path) -> Path:
    """gzip states no size that can be trusted, so the limits are checked on the way."""
    target = folder / (path.stem if path.suffix.lower() == ".gz" else path.name)
    with path.open("rb") as packed, target.open("wb") as file:
        for data in _blocks(gzip.GzipFile(fileobj=packed), "gzip"):  # type: ignore[arg-type]
            check_unpacked(file.tell() + len(data), packed.tell(), MAX_UNPACKED_BYTES)
            file.write(data)
    return target


@contextmanager
def _checked_zip(path: Path, max_bytes: int = MAX_UNPACKED_BYTES) -> Iterator[ZipFile]:
    """zipfile unpacks no more of a member than its stated size, so the limits can be checked first."""
    with library_errors("zip"):
        archive = ZipFile(path)
    with archive:
        members = archive.infolist()
        check_limit(len(members), MAX_MEMBERS, "files in an archive")
        check_unpacked(sum(member.file_size for member in members), path.stat().st_size, max_bytes)
        if any(member.flag_bits & 1 for member in members):
            raise InputError("it is protected by a password; unpack it first")
        # The other methods unpack a whole piece in memory, however large that turns out.
        if any(member.compress_type not in (_STORED, _DEFLATED) for member in members):
            raise InputError("it is packed by an unusual method; unpack it first")
        yield archive


def check_zip(path: Path, max_bytes: int) -> None:
    """For an archive that a library will unpack."""
    with _checked_zip(path, max_bytes):
        pass


def member_names(path: Path) -> list[str]:
    """The names in a zip archive; none if it is damaged."""
    try:
        with library_errors("zip"), ZipFile(path) as archive:
            return archive.namelist()
    except InputError:
        return []


def unzip(path: Path, folder: Path, is_wanted: Callable[[PurePosixPath], bool] = bool) -> list[Path]:
    """The unpacked files. Whatever its name says, none lies outside the folder."""
    files = []
    with _checked_zip(path) as archive:
        for member in archive.infolist():
            parts = re.sub(r'[<>:"|?*\0]', "_", member.filename).replace("\\", "/").split("/")
            name = PurePosixPath(*(part for part in parts if part.strip(". ")))
            if parts[-1].strip(". ") and is_wanted(name):
                files.append(folder / name)
                files[-1].parent.mkdir(parents=True, exist_ok=True)
                with library_errors("zip"):
                    packed = archive.open(member)
                with packed, files[-1].open("wb") as file:
                    file.writelines(_blocks(packed, "zip"))
    return files
