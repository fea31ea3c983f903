"""A study's sheet: its rows, checked, as the recordings that they name. docs/reference/study.md describes it."""

import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TypeVar, get_args

from ..base.edits import Edit
from ..base.errors import ConfigError, InputError, RtmonitorError
from ..base.text import listed
from ..config.protocol_names import ProtocolName
from ..config.settings import Config
from ..runtime.own_files import STEM
from ..sources.edits import read_edits
from ..sources.markers import read_written_markers
from ..sources.table_text import number
from ..sources.wall_time import parse_start
from ..sources.written_times import WrittenMarker
from .cells import Moments, name_in
from .named_rows import NamedRow, quoted, read_named_rows
from .sheet_files import SheetFiles, place_of, stored_subject

REQUIRED = ("file", "subject")
OPTIONAL = ("group", "condition", "age", "protocol", "markers", "edits", "channel", "with", "start")
NAMES = ("subject", "group", "condition")
_ALIASES = {
    **dict.fromkeys(("filename", "file_name", "file_path", "path", "recording"), "file"),
    **dict.fromkeys(("subject_id", "participant", "participant_id", "id"), "subject"),
    **dict.fromkeys(("age_years", "age_yrs", "age_y"), "age"),
    **dict.fromkeys(("marker_file", "markers_file"), "markers"),
}
_UNKNOWN = frozenset(("na", "n/a", "nan", "null", "-", "\N{EN DASH}"))
"""What programs and people write in a cell that they have nothing for."""
_COMPANIONS = ("markers", "edits", "with")

Value = TypeVar("Value")
Problem = tuple[int, str]
"""A row's number, and what is wrong with it."""


@dataclass(frozen=True, slots=True)
class Recording:
    row: int
    source: str
    """As the command line would take it."""
    subject: str
    group: str = ""
    condition: str = ""
    age_years: float | None = None
    protocol: str | None = None
    channel: str | None = None
    start: date | None = None
    markers_path: Path | None = None
    markers: Sequence[WrittenMarker] = ()
    edits_path: Path | None = None
    edits: Sequence[Edit] | None = None
    further: Sequence[str] = ()


@dataclass(frozen=True)
class Sheet:
    recordings: list[Recording]
    problems: list[Problem]
    warnings: list[str]


def _age_years(cell: str) -> float:
    age_years = number(re.sub(r"y(ea)?(rs?)?$", "", unicodedata.normalize("NFKC", cell).lower()), unit="")
    try:
        if age_years > 0:
            return Config().changed({"protocol.age_years": age_years}).protocol.age_years
    except ConfigError:
        pass
    raise InputError(f"{quoted(cell)} is not an age; write the years, such as 34, or leave it empty")


def _protocol(cell: str) -> str:
    if cell.lower() not in get_args(ProtocolName):
        raise InputError(f"{quoted(cell)} is not a protocol; use {', '.join(get_args(ProtocolName))}")
    return cell.lower()


def _blank_unknown_cells(rows: Sequence[NamedRow]) -> None:
    """Empties cells such as NA. A group may be called NA, so a column of names is emptied only if it has no others."""
    for column in OPTIONAL:
        unknown = [row for row in rows if row.cells[column].lower() in {*_UNKNOWN, ""}]
        if column not in NAMES or len(unknown) == len(rows):
            for row in unknown:
                row.cells[column] = ""


class _Reader:
    """Goes on after a cell that is wrong, so that one run names them all."""

    def __init__(self, path: Path, rows: Sequence[NamedRow], out: Path, others: Collection[Path]) -> None:
        self.problems: list[Problem] = []
        self.warnings: list[str] = []
        self._files, self._out = SheetFiles(path.parent), out
        self._moments = Moments(row.cells["start"] for row in rows)
        named = {row.cells[column] for row in rows for column in _COMPANIONS}
        self._not_recordings = {place_of(str(file)) for file in (path, *others)}
        self._not_recordings |= self._files.companions((cell for cell in named if STEM not in cell), ())
        self._markers_by_path: dict[Path, list[WrittenMarker]] = {}

    def _value(self, row: NamedRow, column: str, read: Callable[[str], Value]) -> Value | None:
        try:
            return read(row.cells[column]) if row.cells[column] else None
        except RtmonitorError as error:
            self.problems.append((row.number, f"{column}: {error}"))
            return None

    def _sources(self, row: NamedRow) -> list[str]:
        """The recordings that a row's `file` names, without the files of markers and the like that lie among them."""
        cell = row.cells["file"]
        if (found := self._files.matching(cell, self._out)) is None:
            return [self._files.source(cell)]
        others = self._not_recordings | self._files.companions((row.cells[c] for c in _COMPANIONS), found)
        if not (found := [each for each in found if place_of(each) not in others]):
            raise InputError(f"there are no recordings in {quoted(cell)}")
        wearers = [quoted(name) for name in sorted({stored_subject(Path(each)) for each in found} - {""})]
        if len(wearers) > 1:
            self.warnings.append(
                f"row {row.number}: recordings that were made of {listed(wearers)} all count as "
                f"{quoted(row.cells['subject'])}; for one subject's files, write a name such as ann-*.rtm"
            )
        return found

    def _markers(self, cell: str, source: str) -> tuple[Path, list[WrittenMarker]]:
        path = self._files.file_of_recording(cell, source)
        if path not in self._markers_by_path:
            self._markers_by_path[path] = read_written_markers(path)
        return path, self._markers_by_path[path]

    def _edits(self, cell: str, source: str) -> tuple[Path, list[Edit]]:
        path = self._files.file_of_recording(cell, source)
        return path, read_edits(path)

    def _further(self, cell: str, source: str) -> list[str]:
        return [
            str(self._files.file_of_recording(part, source))
            if STEM in part
            else self._files.source(part, is_further=True)
            for part in self._files.parts(cell)
        ]

    def _refuse_cells_for_one_recording(self, row: NamedRow, count: int) -> None:
        for column in ("start", "edits", "with"):
            if row.cells[column] and STEM not in row.cells[column]:
                pattern = f", or put {STEM} in the file's name" * (column != "start")
                problem = f"{column} is for one recording, and the row has {count}; give each a row{pattern}"
                self.problems.append((row.number, problem))

    def _recording(self, row: NamedRow, source: str) -> Recording:
        markers = self._value(row, "markers", lambda cell: self._markers(cell, source)) or (None, ())
        edits = self._value(row, "edits", lambda cell: self._edits(cell, source)) or (None, None)
        return Recording(
            row.number,
            source,
            subject=name_in(row.cells["subject"]),
            group=name_in(row.cells["group"]),
            condition=name_in(row.cells["condition"]),
            age_years=self._value(row, "age", _age_years),
            protocol=self._value(row, "protocol", _protocol),
            channel=self._value(row, "channel", name_in),
            start=self._value(row, "start", lambda cell: parse_start(self._moments.read_day_or_moment(cell))),
            markers_path=markers[0],
            markers=markers[1],
            edits_path=edits[0],
            edits=edits[1],
            further=self._value(row, "with", lambda cell: self._further(cell, source)) or (),
        )

    def recordings(self, row: NamedRow) -> list[Recording]:
        """A row whose file is wrong gives one without a source, so that its other cells are still checked."""
        if row.problem:
            self.problems.append((row.number, row.problem))
            return []
        for column in (column for column in REQUIRED if not row.cells[column]):
            self.problems.append((row.number, f"{column} is empty; fill it in, or remove the row"))
        sources = self._value(row, "file", lambda _: self._sources(row))
        if not sources:
            row.cells.update({column: "" for column in _COMPANIONS if STEM in row.cells[column]})
        elif len(sources) > 1:
            self._refuse_cells_for_one_recording(row, len(sources))
        return [self._recording(row, source) for source in sources or [""]]


def read_sheet(path: Path, out: Path, others: Collection[Path] = ()) -> Sheet:
    """Checks each row by itself; `sheet_checks.py` compares the rows.

    Where a row names a folder, neither the results in `out` nor the `others` are taken for recordings.
    """
    table = read_named_rows(path, REQUIRED, OPTIONAL, _ALIASES)
    if not table.rows:
        raise InputError(f"{path} has no rows under its header; add one for each recording")
    _blank_unknown_cells(table.rows)
    reader = _Reader(path, table.rows, out, others)
    recordings = [recording for row in table.rows for recording in reader.recordings(row)]
    return Sheet(recordings, reader.problems, [*table.warnings, *reader.warnings])
