"""The line that names a text table's columns, and the line of units that may follow it."""

import re
from typing import NamedTuple

from rtmonitor.base.text_files import COMMENT
from rtmonitor.sources.channels import role_of
from rtmonitor.sources.choosing.row_channels import ROW_ROLES
from rtmonitor.sources.load_names import load_unit
from rtmonitor.sources.pressure_names import pressure_unit
from rtmonitor.sources.table_text import BLANKS, PADDING
from rtmonitor.sources.units import bracketed_unit, known_unit, unit_in, written_unit

from ..limits import MAX_CHANNELS
from .delimiters import VALUES, is_known, kind_of, names_heart_signal, split

_SETTING = re.compile(r'^\w+=|\{.*":|^[ {}]+$')


class _Candidate(NamedTuple):
    """The greatest is taken."""

    is_above_data: bool
    names_heart: bool
    known_names: int
    """Counted up to two."""
    line: int
    names: list[str]


def _header_cells(line: str, delimiter: str | None, width: int) -> list[str]:
    line = line.lstrip(" #%")
    if delimiter != BLANKS:
        return split(line, delimiter)
    # Names may hold single spaces where wider ones part them, and a unit belongs to the name before it.
    cells = re.split(r"\s{2,}|\t", line.strip())
    if len(cells) != width:
        cells = re.split(r"\s+(?![(\[])", line.strip())
    return [cell.strip(PADDING) for cell in cells]


def names_unit(cell: str) -> bool:
    return bool(unit_in(f"in {cell}") or pressure_unit(cell) or load_unit(cell))


def _with_unit(name: str, cell: str) -> str:
    """A name with the unit that stands below it, unless it has one already."""
    if role_of(name, cell) in ROW_ROLES and role_of(name, "") != "intervals":
        return name if bracketed_unit(name) or not cell.strip("-*? ") else f"{name} ({cell.strip('[]()')})"
    joined = f"{name} ({cell})" if cell.upper() == "V" else f"{name} {cell}"
    return joined if names_unit(cell) and not (unit_in(name) or pressure_unit(written_unit(name))) else name


def with_units(names: list[str], line: str, delimiter: str | None, width: int) -> list[str]:
    units = _header_cells(line, delimiter, width) + [""] * len(names)
    return [_with_unit(name, unit) for name, unit in zip(names, units, strict=False)]


def find_header(
    lines: list[str], filled: list[int], data: list[int], delimiter: str | None, width: int
) -> tuple[int, list[str]]:
    """The number of the line that names the columns, and its names; -1 and none if there is no such line.

    `filled` are the numbers of the lines that are not blank, and `data` those of the rows of data.
    """
    is_data = set(data)
    candidates: list[_Candidate] = []
    for place, at in enumerate(filled):
        if at in is_data or not is_data.intersection(filled[place + 1 : place + 5]):
            continue  # A header has data close below it.
        cells = _header_cells(lines[at], delimiter, width)
        has_values = any(kind_of(cell) in VALUES for cell in cells)
        if has_values or len(cells) > MAX_CHANNELS or _SETTING.search(lines[at]):
            continue
        units = sum(bool(known_unit(cell) or pressure_unit(cell)) for cell in cells)
        if candidates and 2 * units > sum(map(bool, cells)):
            continue  # The units below the names.
        is_above, known = at < data[0], sum(map(is_known, cells))
        fits = len(cells) == width if delimiter == BLANKS else len(cells) >= width
        if not (fits or (is_above and known > 1 and delimiter == ",")):
            continue
        # A report may have numbers above its header. But below a lone column's first rows, text is only damage.
        if known and (is_above or (not candidates and known > 1) or at == data[0] + 1):
            candidates.append(
                _Candidate(is_above, any(map(names_heart_signal, cells)), min(known, 2), at, cells)
            )
        elif is_above and not re.match(COMMENT, lines[at]):
            candidates.append(_Candidate(True, False, 0, at, cells))
    return (max(candidates).line, max(candidates).names) if candidates else (-1, [])
