"""cohort.csv: a row for each file and phase."""

import csv
import io
import json
import tempfile
from array import array
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain, groupby, zip_longest
from pathlib import Path

from ..base.columns import Shown, shown_in
from ..base.summaries import BreathingFigures, PhaseSummary
from ..base.text import csv_cell, without_formula_guard
from ..config.settings import Config
from ..indices.stretch import PHASE_HRV_COLUMNS
from ..monitor.pipeline import Monitor
from ..monitor.segments import remarks_text
from ..protocols.protocol import find_protocol
from ..sources.wall_time import Clock
from .csv_tables import SUBJECT_AND_CLOCK
from .kept_edits import EDITS_NAME
from .results import Results
from .safe_files import explaining, replace_durably, replace_file

COHORT_NAME = "cohort.csv"
STUDY_NAME = "study.json"
"""It lies beside cohort.csv if a study made that."""
_PHASE_FIELDS = ("stage", "start_s", "end_s", "beats", "corrected_share", "min_hr_bpm", "max_hr_bpm")
_BREATHING_FIELDS = tuple(BreathingFigures.__annotations__)
_IN_MEMORY_BYTES = 1 << 20
_Row = dict[str, str]


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return csv_cell(cell)
    return "" if cell is None else str(round(cell, 6) if isinstance(cell, float) else cell)


def _protocol_cells(results: Results, phase: PhaseSummary) -> dict[str, float | str | None]:
    return find_protocol(results["protocol"]["name"]).cohort_cells(results["protocol"], phase)


def _pressure_cells(phase: PhaseSummary) -> dict[str, object]:
    if "pressure" not in phase:
        return {}
    return {**phase["pressure"], "pressure_remarks": remarks_text(phase["pressure_remarks"])}


def _phase_rows(folder: str, results: Results) -> Iterator[_Row]:
    clock = Clock.from_fields(fields) if (fields := results.get("clock")) else None
    for phase in results["phases"]:
        cells = {
            "folder": folder,
            "phase": phase["label"],
            **{name: phase.get(name) for name in (*_PHASE_FIELDS, *_BREATHING_FIELDS)},
            **{f"hrv_{name}": value for name, value in phase["hrv"].items()},
            "hrv_remarks": remarks_text(phase["hrv_remarks"]),
            **phase["mean"],
            **{f"change_{name}": value for name, value in phase["change"].items()},
            **_pressure_cells(phase),
            **_protocol_cells(results, phase),
            "edits": len(results.get("edits", [])) or None,
            "subject": results["subject"],
            "clock": clock and clock.text(phase["start_s"]),
        }
        yield {name: _text(cell) for name, cell in cells.items()}


class _OptionalColumns:
    """The columns that only some results have. Their order does not depend on which file was done first."""

    def __init__(self) -> None:
        self._ranks: dict[str, tuple[int, int, int]] = {}

    def add(self, index: int, results: Results) -> None:
        """`index` is the file's place in the cohort. All its phases have the same columns."""
        for phase in results["phases"][:1]:
            groups: tuple[Iterable[str], ...] = (
                _pressure_cells(phase),
                _protocol_cells(results, phase),
                ["edits"] * bool(results.get("edits")),
            )
            for group, names in enumerate(groups):
                for place, name in enumerate(names):
                    rank = group, index, place
                    self._ranks[name] = min(rank, self._ranks.get(name, rank))

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(self._ranks, key=self._ranks.__getitem__))


def _lines(header: Iterable[str], rows: Iterable[_Row]) -> Iterator[bytes]:
    text, names = io.StringIO(), list(dict.fromkeys(header))
    writer = csv.DictWriter(text, names, extrasaction="ignore", lineterminator="\n")
    for row in chain([{name: name for name in names}], rows):
        writer.writerow(row)
        yield text.getvalue().encode()
        text.seek(0)
        text.truncate()


class CohortTable:
    """Files come in any order. Their rows wait on the disk, so that memory does not grow with their number."""

    def __init__(self, files: int) -> None:
        self._optional = _OptionalColumns()
        self._offsets = array("q", [0]) * files
        self._spool = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115

    def _put(self, index: int, source: str, rows: Iterable[_Row]) -> None:
        with explaining(f"a draft of {COHORT_NAME}", "make room for temporary files, or set TMPDIR"):
            self._offsets[index] = self._spool.tell()
            self._spool.write(json.dumps([row | {"file": _text(source)} for row in rows]).encode() + b"\n")

    def add(self, index: int, source: str, folder_name: str, results: Results) -> None:
        self._optional.add(index, results)
        self._put(index, source, _phase_rows(folder_name, results))

    def add_failure(self, index: int, source: str, subject: str | None, error: str) -> None:
        self._put(index, source, [{"error": _text(error), "subject": _text(subject)}])

    def _rows(self) -> Iterator[_Row]:
        for offset in self._offsets:
            self._spool.seek(offset)
            yield from json.loads(self._spool.readline())

    def write(self, path: Path, config: Config) -> None:
        """Once every file has been added."""
        figures = [column.name for column in shown_in(Shown.PHASE_MEAN, Monitor(config).columns)]
        header = [
            *("file", "folder", "error", "phase", *_PHASE_FIELDS),
            *(f"hrv_{column.name}" for column in PHASE_HRV_COLUMNS),
            "hrv_remarks",
            *figures,
            *(f"change_{name}" for name in figures),
            *_BREATHING_FIELDS,
            *self._optional,
            *SUBJECT_AND_CLOCK,
        ]
        replace_file(path, _lines(header, self._rows()))

    def close(self) -> None:
        with suppress(OSError):
            self._spool.close()


def _read(path: Path) -> Iterator[_Row]:
    with path.open(newline="", encoding="utf-8-sig") as file:
        yield from csv.DictReader(file)


def _widened(header: list[str], more: Iterable[str]) -> list[str]:
    """The subject and the clock stay last. A table from an earlier release lacks them."""
    last = SUBJECT_AND_CLOCK if tuple(header[-len(SUBJECT_AND_CLOCK) :]) == SUBJECT_AND_CLOCK else ()
    return [*header[: len(header) - len(last)], *more, *last]


def _revise(
    out: Path, revised: Callable[[str, list[_Row]], Iterable[_Row]], more: Iterable[str] = ()
) -> None:
    """Replaces each folder's rows by `revised(folder, rows)`, and adds the columns `more`.

    The file is written only if that changes it. A table that a spreadsheet has reshaped is left alone.
    """
    path = out / COHORT_NAME

    def new_rows() -> Iterator[_Row]:
        for folder, own in groupby(_read(path), lambda row: without_formula_guard(row.get("folder") or "")):
            yield from revised(folder, list(own))

    with (
        explaining(path, "close it if it is open, or make room for it"),
        suppress(FileNotFoundError, UnicodeDecodeError, csv.Error),
    ):
        header = _widened([name for name in next(_read(path), {}) if name is not None], more)
        pairs = zip_longest(_lines(header, new_rows()), _lines(header, _read(path)))
        if any(new != old for new, old in pairs):
            replace_durably(path, _lines(header, new_rows()))


def _summary_in(folder: Path) -> Results | None:
    """None while summary.json is being replaced. Whoever replaces it revises the table afterwards."""
    with suppress(OSError, ValueError):
        results: Results = json.loads((folder / "summary.json").read_bytes())
        return results
    return None


def follow_edits(out: Path, folders: Iterable[Path]) -> None:
    """Those of these folders that have a file of edits get their rows anew, from their summaries."""
    edited, optional = {}, _OptionalColumns()
    for index, folder in enumerate(folders):
        if (folder / EDITS_NAME).exists() and (results := _summary_in(folder)):
            edited[folder.name] = folder
            optional.add(index, results)

    def revised(folder: str, rows: list[_Row]) -> Iterable[_Row]:
        if not (folder in edited and (results := _summary_in(edited[folder]))):
            return rows
        return (row | {"file": rows[0].get("file", "")} for row in _phase_rows(folder, results))

    if edited:
        _revise(out, revised, optional)


def follow_move(folder: Path, kept_in: Path) -> None:
    """Points the rows of results that have moved to their new folder, so another recording's edits spare them."""
    moved = {"folder": _text(f"{folder.name}/{kept_in.name}")}
    _revise(folder.parent, lambda name, rows: (row | moved if name == folder.name else row for row in rows))
