"""The `file` driver: it recognises a file by its content and hands it to the reader of that format."""

from pathlib import Path, PurePosixPath

from rtmonitor.base.errors import InputError
from rtmonitor.sources import SourceOptions, StoredSource
from rtmonitor.sources.units import MICROVOLTS_IN, chosen_unit

from .base import naming
from .formats import is_workbook
from .recognising import format_of, read_head


def open_source(address: str, options: SourceOptions) -> StoredSource:
    path = Path(address)
    with naming(path):
        unit = chosen_unit(options.unit, may_count_samples=True)
        source = _open_in_archive(path, options) or format_of(path).open(path, options)
        if unit in MICROVOLTS_IN and source.info.kind == "ecg":
            source.info.unit = unit
        return source


def list_recordings(folder: Path) -> list[Path]:
    from . import folders  # Like the readers, it is imported only when needed.

    return folders.list_recordings(folder)


def read_worksheets(path: Path) -> dict[str, list[list[str]]] | None:
    """The cells of a workbook as text, or None for a text file."""
    with naming(path):
        head = read_head(path)
        if head.text:
            return None
        if not is_workbook(head):
            raise InputError("this is neither text nor an Excel workbook; save it as .xlsx or CSV")
        from .arrays import worksheets

        return worksheets.read_worksheets(path)


def _open_in_archive(path: Path, options: SourceOptions) -> StoredSource | None:
    """A path may lead on into an archive, as in study.zip/ann.csv."""
    for parent in filter(Path.is_file, path.parents):
        from .archives import open_member
        from .unpacking import member_names

        if member_names(parent):
            return open_member(parent, PurePosixPath(path.relative_to(parent).as_posix()), options)
    return None
