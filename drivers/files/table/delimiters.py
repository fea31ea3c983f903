"""Telling what parts the cells of a row, when a comma or a space may as well lie inside a number."""

import math
import re
from collections.abc import Iterable
from enum import Enum
from itertools import pairwise

from rtmonitor.base.medians import median
from rtmonitor.sources.channels import interval_rank, is_ecg, is_heart_rate, is_lead
from rtmonitor.sources.pressure_names import part_in
from rtmonitor.sources.table_text import BLANKS, PADDING, number, split_rows
from rtmonitor.sources.units import unit_in

from . import names, stamps

_MISSING = re.compile(r"|-+|\?|#?n/?a|nan|null|none|nil", re.IGNORECASE)
SEVERAL = re.compile(r"[\[(] *[\])]|[\[({]?[ ']*\d++(\.\d++)?([ ,;|']++\d++(\.\d++)?)*+[ ,;|']*+[\])}]?")
"""A cell with the intervals of one packet."""
_QUOTED = re.compile(r'"[^"]*"')
_UNIX_TIME = 1e9
_LONGEST_ROW = 1 << 17  # The csv module takes no longer cell.


class CellKind(Enum):
    EMPTY, NUMBER, STAMP, LIST, TEXT = range(5)


VALUES, _NO_VALUE = {CellKind.NUMBER, CellKind.STAMP}, {CellKind.LIST, CellKind.TEXT}


def kind_of(cell: str) -> CellKind:
    if _MISSING.fullmatch(cell):
        return CellKind.EMPTY
    if math.isfinite(number(cell)):
        return CellKind.NUMBER
    if stamps.is_stamp(cell):
        return CellKind.STAMP
    return CellKind.LIST if SEVERAL.fullmatch(cell) else CellKind.TEXT


def split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [line.strip(PADDING)]
    line = line[:_LONGEST_ROW].replace("\t", " ") if delimiter == BLANKS else line[:_LONGEST_ROW]
    cells = [cell.strip(PADDING) for _, row in split_rows([line], delimiter) for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_known(name: str) -> bool:
    """Whether this is a usual name of a column."""
    return names_heart_signal(name) or names.is_time(name) or is_heart_rate(name) or bool(part_in(name))


def names_heart_signal(name: str) -> bool:
    """Whether this names intervals, an ECG or a lead."""
    return len(name) < 40 and (interval_rank(name) is not None or is_ecg(name) or is_lead(name))


def _mostly(found: Iterable[bool]) -> bool:
    found = list(found)
    return sum(found) > 0.7 * len(found)


def _has_two_names(header: str, rows: list[str]) -> bool:
    """Whether the comma in the header parts the names of two columns."""
    cells = split(header, ",")
    if len(cells) < 2 or CellKind.NUMBER in map(kind_of, cells):
        return False
    if any(map(is_known, cells)):
        return True
    # Not so a title with a comma, or a last line of settings such as "Unit,uV".
    is_padded = any(re.search(r",0\d", row) for row in rows)
    return not (is_padded or unit_in(cells[1]) or ", " in header or len(cells) > 2)


def _commas_are_in_numbers(lines: list[str], header: str) -> bool:
    """Whether rows such as `0,809` are one number and not two."""
    rows = [line.strip() for line in lines if "," in line and not re.search(r"[^\W\d]", line)]
    if not _mostly(line.strip() in rows for line in lines) or _has_two_names(header, rows):
        return False
    if any(kind_of(row) is not CellKind.NUMBER or row.endswith(",") or row.startswith("0.") for row in rows):
        return False
    firsts, seconds = zip(*(row.split(",", 1) for row in rows), strict=True)
    if len(rows) < 2 or any(re.match(r"0\d", second) for second in seconds):
        return True
    # As two columns, the first would have to be a counter or a clock.
    steps = [number(after) - number(before) for before, after in pairwise(firsts)]
    if min(steps) < 0 or (min(steps) == 0 and number(firsts[0]) < _UNIX_TIME):
        return True
    step = median(steps)
    follows_intervals = abs(step / max(median(list(map(number, seconds))), 1) - 1) < 0.2
    is_clock = 3 <= step < 200 or follows_intervals or "." in firsts[0] or number(firsts[0]) >= _UNIX_TIME
    return not (is_clock or len(set(steps)) == 1)


def _continues_list(lines: list[str], mark: str) -> bool:
    """Whether the mark stands between like values in a last cell, as in `12,125,480;487`."""
    pairs = (re.search(rf",.*,(\d{{3,4}}){re.escape(mark)}(\d{{3,4}})[^,]*$", line) for line in lines)
    return _mostly(bool(pair and int(pair[2]) and 0.8 < int(pair[1]) / int(pair[2]) < 1.25) for pair in pairs)


def are_lone_samples(lines: list[str], header: str) -> bool:
    """Under the one name of an ECG, 524 288 is one sample, though it could be two intervals."""
    is_one_name = is_ecg(header) and bool(re.fullmatch(r'"?\w+( ?[(\[]\w+[)\]])?"?', header))
    return is_one_name and _mostly(bool(re.fullmatch(r'"?-?\d{3} \d{3}([.,]\d+)?"?', line)) for line in lines)


def find_delimiter(lines: list[str], above: list[str]) -> str | None:
    """The delimiter of these rows of data, or None for a single column. `above` leads up to them."""
    bare = [_QUOTED.sub('"0"', line) for line in lines]
    header = above[-1] if above else ""
    if are_lone_samples(lines, header):
        return None
    # A mark that the header lacks, though it has names between commas, parts the values within a cell.
    has_commas = len(cells := split(header, ",")) > 1 and any(map(names_heart_signal, cells))
    for delimiter in "\t;|":
        if _mostly(delimiter in line for line in bare):
            is_inner = has_commas and delimiter not in header and _mostly("," in line for line in bare)
            return "," if is_inner or (not header and _continues_list(bare, delimiter)) else delimiter
    return _comma_or_blanks(bare, above, header)


def _comma_or_blanks(bare: list[str], above: list[str], header: str) -> str | None:
    """Either may also lie inside a number or a date, and then there is a single column."""
    spaced = [line.split() for line in bare]
    is_one_cell = _mostly(kind_of(line.strip()) not in _NO_VALUE for line in bare)
    if _mostly("," in line for line in bare):
        is_named = any(
            len(cells := split(line, ",")) > 1 and any(map(is_known, cells)) for line in above[:20]
        )
        is_spaced = _mostly(
            len(cells) > 1 and _NO_VALUE.isdisjoint(map(kind_of, cells[-2:])) and not cells[-2].endswith(",")
            for cells in spaced
        )
        if is_spaced and not is_named and not is_one_cell:
            return BLANKS
        if _mostly(stamps.is_stamp(line) for line in bare) and not is_named:
            return None
        return None if _commas_are_in_numbers(bare, header) else ","
    if not _mostly(len(cells) > 1 and not VALUES.isdisjoint(map(kind_of, cells)) for cells in spaced):
        return None
    # In "1 012" the space parts thousands, unless the first number counts the rows.
    return None if is_one_cell and len({cells[0] for cells in spaced}) < len(spaced) else BLANKS
