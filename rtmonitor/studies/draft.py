"""A first sheet from a folder of recordings, for a person to check and complete."""

import codecs
import io
import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ..base.errors import InputError
from ..base.text import csv_cell
from ..base.text_files import decode_text
from ..outputs.cohort_table import STUDY_NAME
from ..outputs.csv_rows import csv_line
from ..outputs.safe_files import Drafts, explaining, refuse_existing
from ..runtime.jobs import expand
from ..runtime.own_files import STEM, table_for
from .sheet_files import fits, stored_subject
from .study import OWN_NAMES

COLUMNS = ("file", "subject", "group", "condition", "age", "protocol", "markers")
_MARKER_NAMES = [f"{STEM}{joint}markers.{suffix}" for joint in "._-" for suffix in ("csv", "tsv", "txt")]
_DATE = re.compile(r"(?<!\d)(19|20)\d\d[-_]?(0[1-9]|1[0-2])[-_]?[0-3]\d([-_ T]\d\d([-_]?\d\d){1,2})?(?!\d)")
_ID = re.compile(r"(sub-[a-z0-9]+|(?P<word>[^\W\d]{0,12})[-_ ]?\d+)(?![^-_ .])", re.IGNORECASE)
_NOT_A_PERSON = re.compile(
    r"(visit|day|night|week|ses|session|run|trial|group|study|test|part)_?", re.IGNORECASE
)
_DAY = re.compile(r"(.+)-\d{8}-\d{6}(-\d+)?\.rtm")
_HEADER_BYTES = 400


class DraftRow(NamedTuple):
    path: Path
    subject: str
    markers: Path | None = None
    recordings: int = 1


def _is_sheet_or_diary(path: Path) -> bool:
    """Another sheet or a diary: each row has a subject, and a file or a time at which a night ends."""
    with suppress(OSError), path.open("rb") as file:
        header = decode_text(file.read(_HEADER_BYTES)).partition("\n")[0]
        names = set(re.findall(r"\w+", header.lower()))
        return "subject" in names and bool(names & {"file", "end"})
    return False


def _recordings(folder: Path) -> list[Path]:
    found = [Path(text) for text in expand(str(folder), folder)]
    studies = {parent for parent in {path.parent for path in found} if (parent / STUDY_NAME).is_file()}
    found = [path for path in found if not (path.parent in studies and path.name in OWN_NAMES)]
    if not (
        found := [path for path in found if not (path.suffix.lower() == ".csv" and _is_sheet_or_diary(path))]
    ):
        raise InputError(f"{folder} holds no recordings")
    return found


def _undated(name: str) -> str:
    return _DATE.sub("", name).strip("-_ ")


def _id_in(name: str) -> str:
    match = _ID.match(_undated(name))
    return match[1] if match and not _NOT_A_PERSON.fullmatch(match["word"] or "") else ""


def guess_subjects(paths: Sequence[Path]) -> list[str]:
    """For each path, the first of its folders or its file's name that looks like an id, such as S01.

    Failing that it is the file's name, or its folder's if other files have that name too.
    """
    shared = Path(os.path.commonpath([path.parent for path in paths]))  # It tells nobody apart.
    names = [_undated(path.name.partition(".")[0]) for path in paths]
    uses = Counter(names)

    def guess(path: Path, name: str) -> str:
        folders = [folder for folder in path.parent.relative_to(shared).parts if _undated(folder)]
        if folders and (uses[name] > 1 or not name):
            candidates, fallback = folders, folders[0]
        else:
            candidates, fallback = [*folders, name], name
        return next(filter(None, map(_id_in, candidates)), fallback or shared.name or path.stem)

    return list(map(guess, paths, names))


def _markers(path: Path, is_alone: bool) -> Path | None:
    for name in [*_MARKER_NAMES, *["markers.csv"] * is_alone]:
        with suppress(InputError):
            if (table := table_for(path.parent.absolute() / name, str(path), path.stem)).is_file():
                return table
    return None


def _daily_patterns(subjects: Mapping[Path, str]) -> dict[Path, Path]:
    """For each file of `run --daily`, a name such as ann-*.rtm, unless that would fit another subject's too."""
    patterns = {
        path: path.with_name(f"{match[1]}-*.rtm") for path in subjects if (match := _DAY.fullmatch(path.name))
    }
    is_clear = {
        pattern: len({(subjects[path], patterns.get(path)) for path in subjects if fits(path, pattern)}) == 1
        for pattern in set(patterns.values())
    }
    return {path: pattern for path, pattern in patterns.items() if is_clear[pattern]}


def _rows(folder: Path) -> Iterator[DraftRow]:
    """A wearer's days are one row, which also takes in those that are yet to come."""
    paths = _recordings(folder)
    guesses = guess_subjects([Path(os.path.abspath(path)) for path in paths])
    subjects = {path: stored_subject(path) or guess for path, guess in zip(paths, guesses, strict=True)}
    days, in_folder = _daily_patterns(subjects), Counter(path.parent for path in paths)
    unlisted = Counter(days.values())
    for path in paths:
        if path not in days:
            yield DraftRow(path, subjects[path], _markers(path, in_folder[path.parent] == 1))
        elif count := unlisted.pop(days[path], 0):
            yield DraftRow(days[path], subjects[path], recordings=count)


def _path_from_sheet(path: Path | None, sheet: Path) -> str:
    if path is None:
        return ""
    try:
        relative = Path(os.path.relpath(path.parent.resolve() / path.name, sheet.parent.resolve())).as_posix()
    except ValueError:  # On Windows, there is no relative way to another drive.
        return str(path.absolute())
    return f"./{relative}" if relative.startswith(("#", "~", " ")) or ":" in relative else relative


def _workbook(table: Sequence[Sequence[str]]) -> bytes:
    import openpyxl

    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in table:
        book.active.append([csv_cell(cell) or None for cell in row])
    for cells in book.active.columns:
        width = max(len(cell.value or "") for cell in cells)
        book.active.column_dimensions[cells[0].column_letter].width = min(max(width + 2, 12), 80)
    book.save(content)
    return content.getvalue()


def _csv(table: Sequence[Sequence[str]]) -> bytes:
    content = b"".join(map(csv_line, table))
    # Excel takes a file without the mark for one in its own code page.
    return content if content.isascii() else codecs.BOM_UTF8 + content


def draft_sheet(folder: Path, sheet: Path, protocol: str = "") -> list[DraftRow]:
    """Writes a CSV file, or a workbook if the name asks for one. It never overwrites."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder; give --draft the folder that holds the recordings")
    refuse_existing(sheet)
    rows = list(_rows(folder))
    table = [
        COLUMNS,
        *(
            (
                _path_from_sheet(r.path, sheet),
                r.subject,
                "",
                "",
                "",
                protocol,
                _path_from_sheet(r.markers, sheet),
            )
            for r in rows
        ),
    ]
    with explaining(sheet, "choose another name"), Drafts(overwrite=False) as drafts:
        drafts.create(sheet).write(_workbook(table) if sheet.suffix.lower() == ".xlsx" else _csv(table))
    return rows
