"""Rows of named text cells, from a CSV file or a workbook that a person has typed."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..base.errors import InputError
from ..base.text import listed, printable, without_formula_guard
from ..base.text_files import read_text
from ..sources.drivers import find_driver
from ..sources.table_text import split_rows

_DELIMITERS = ",;\t|"
_COMMENT = re.compile(r"#(?!\d)")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_INVISIBLE = re.compile("[\0\u200b\u200e\u200f\u202a\u202c\u2060\ufeff]")

Grid = list[list[str]]


@dataclass(frozen=True)
class NamedRow:
    number: int
    """As a spreadsheet numbers it."""
    cells: dict[str, str]
    """One for each column that was asked for. It is empty where the table lacks that column."""
    problem: str = ""
    """Why the cells cannot be trusted."""


@dataclass(frozen=True)
class NamedRows:
    rows: list[NamedRow]
    columns: list[str]
    """Those that the table has, of the ones that were asked for."""
    warnings: list[str]
    """They name what is not read."""


def quoted(cell: str) -> str:
    return f"'{printable(cell[:80])}'"


def _clean(cell: str) -> str:
    return without_formula_guard(_INVISIBLE.sub("", unicodedata.normalize("NFC", cell)).strip())


def _split(text: str, delimiter: str) -> Grid:
    return [cells for _, cells in split_rows(re.findall(r".*\n|.+", text), delimiter)]


class _Header:
    """Recognises the row that names the columns."""

    def __init__(self, required: Sequence[str], optional: Sequence[str], aliases: Mapping[str, str]) -> None:
        self.required, self.known, self._aliases = required, [*required, *optional], aliases

    def names(self, cells: Sequence[str]) -> list[str]:
        """The column that each cell names, or nothing. An alias counts only if the column's own name is missing."""
        words = [re.sub(r"[\W_]+", "_", _clean(cell).casefold()).strip("_") for cell in cells]
        meant = [self._aliases.get(word, "") for word in words]
        return [
            word if word in self.known else "" if name in words else name
            for word, name in zip(words, meant, strict=True)
        ]

    def required_count(self, cells: Sequence[str]) -> int:
        return len(set(self.required) & set(self.names(cells)))

    def row_index_in(self, grid: Grid) -> int | None:
        return next(
            (at for at, row in enumerate(grid) if self.required_count(row) == len(self.required)), None
        )


def _text_table(text: str, header: _Header) -> tuple[Grid, str]:
    """The rows and their delimiter: the one that gives the most of the required columns."""
    text = re.sub(r'\A"?sep=."?\n', "", text)  # A spreadsheet does not count this line.
    lines = [line for line in text.split("\n") if header.required_count(re.split(f"[{_DELIMITERS}]", line))]
    delimiter = max(
        _DELIMITERS,
        key=lambda each: max((header.required_count(line.split(each)) for line in lines), default=0),
    )
    return _split(text, delimiter), delimiter


def _tables(path: Path, header: _Header) -> dict[str, tuple[Grid, str]]:
    """The rows and the delimiter of each worksheet, by its title. A CSV file has one, without a title."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a CSV file or a workbook")
    worksheets: dict[str, Grid] | None = find_driver("file:")[0].read_worksheets(path)
    text = read_text(path) if worksheets is None else ""
    try:
        if worksheets is None:
            return {"": _text_table(text, header)}
        # A CSV file that was opened with the wrong delimiter has each whole row in one cell.
        return {
            title: (grid, "")
            if any(any(row[1:]) for row in grid)
            else _text_table("\n".join("".join(row) for row in grid), header)
            for title, grid in worksheets.items()
        }
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _no_header(path: Path, header: _Header, grids: Sequence[Grid]) -> InputError:
    rows = [row for grid in grids for row in grid if any(row)]
    nearest = max(rows, key=header.required_count, default=[])
    missing = [name for name in header.required if name not in header.names(nearest)]
    seen = f" among {listed([quoted(cell) for cell in nearest if cell])}" if nearest else ""
    return InputError(
        f"{path} has no column {' or '.join(missing)}{seen}; "
        f"put a row above the others that names at least {listed(header.required)}"
    )


def _problem(cells: Sequence[str], names: Sequence[str], delimiter: str) -> str:
    """Why a row's cells cannot be trusted, or nothing."""
    later_lines = [line for cell in cells for line in cell.split("\n")[1:]]
    if delimiter and any(line.count(delimiter) >= max(len(names) - 1, 1) for line in later_lines):
        return "a quotation mark is not closed, so it takes in the rows below; close it"
    if delimiter and any(cells[len(names) :]):
        return (
            f"it has more cells than there are columns; put a cell that holds {quoted(delimiter)} in quotes"
        )
    for name, cell in zip(names, cells, strict=False):
        if name and cell == "#FORMULA!":
            return (
                f"{name} is a formula that has no value yet; open the workbook in a spreadsheet and save it"
            )
        if name and _SPREADSHEET_ERROR.fullmatch(cell):
            return f"{name} is the spreadsheet's error {cell}; mend its formula, or empty the cell"
        if name and "\n" in cell:
            return f"{name} runs over several lines; write it on one"
    return ""


def _unused_columns(titles: Sequence[str], names: Sequence[str], body: Grid) -> list[str]:
    used = {at for at, name in enumerate(names) if name}
    filled = {at for row in body for at, cell in enumerate(row) if cell}
    named = {at: quoted(title) for at, title in enumerate(titles) if title}
    return [named.get(at, f"column {at + 1}") for at in sorted((filled | named.keys()) - used)]


def _read(path: Path, grid: Grid, delimiter: str, header: _Header) -> NamedRows:
    grid = [list(map(_clean, row)) for row in grid]
    at = header.row_index_in(grid) or 0
    names = header.names(grid[at])
    if twice := next((name for name in names if name and names.count(name) > 1), None):
        titles = [quoted(title) for title, name in zip(grid[at], names, strict=True) if name == twice]
        raise InputError(f"{path}: row {at + 1}: {listed(titles)} each mean {twice}; keep one, or rename")
    rows, body, comments = [], [], []
    for number, cells in enumerate(grid[at + 1 :], at + 2):
        if not any(cells) or header.names(cells) == names:
            continue
        if _COMMENT.match(cells[0]) and not _SPREADSHEET_ERROR.fullmatch(cells[0]):
            comments.append(number)
            continue
        body.append(cells)
        named = dict.fromkeys(header.known, "") | {n: c for n, c in zip(names, cells, strict=False) if n}
        rows.append(NamedRow(number, named, _problem(cells, names, delimiter)))
    warnings = []
    if unused := _unused_columns(grid[at], names, body):
        warnings.append(f"{path.name}: columns that are not used: {listed(unused)}")
    if comments:
        warnings.append(f"{path.name}: rows that start with # are not read: {listed(map(str, comments))}")
    return NamedRows(rows, list(filter(None, names)), warnings)


def read_named_rows(
    path: Path, required: Sequence[str], optional: Sequence[str] = (), aliases: Mapping[str, str] = {}
) -> NamedRows:
    """The rows under the first that names all the `required` columns, less the blank ones.

    Names are in lower case with underscores, so that age_years finds 'Age (years)'. `aliases` leads from other
    such names to these.
    """
    header = _Header(required, optional, aliases)
    tables = _tables(path, header)
    fitting = [title for title, (grid, _) in tables.items() if header.row_index_in(grid) is not None]
    if not fitting:
        raise _no_header(path, header, [grid for grid, _ in tables.values()])
    if len(fitting) > 1:
        raise InputError(
            f"{path}: the worksheets {listed(map(quoted, fitting))} each have the columns "
            f"{listed(required)}; put all the rows on one, or hide the others"
        )
    table = _read(path, *tables.pop(fitting[0]), header)
    if others := [quoted(title) for title, (grid, _) in tables.items() if any(map(any, grid))]:
        table.warnings.append(f"{path.name}: worksheets that are not used: {listed(others)}")
    return table
