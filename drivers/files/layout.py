"""How a text table is laid out: where its data starts, its header, and what stands above that."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path

from rtmonitor.arrays import Floats
from rtmonitor.errors import InputError
from rtmonitor.text_files import COMMENT, decode_text, line_blocks

from . import names, stamps
from .cells import BLANKS, MAY_BE_THOUSANDS, PADDING, Cells
from .delimiters import Kind, find_delimiter, is_known, kind_of, names_signal, split
from .limits import MAX_CHANNELS, check_limit

_HEAD_BYTES = 1 << 17
_HEAD_LINES = 600
_JUDGED_LINES = 100
NO_TABLE = "it holds no table of intervals or ECG samples, and is in no other known format; export it as CSV"


@dataclass
class Table:
    path: Path
    delimiter: str | None
    names: list[str]
    """One for each column; empty where it has none."""
    kinds: list[Kind]
    whole: list[bool]
    """Columns of whole numbers, in which 1,012 is a thousand and twelve."""
    preamble: list[str]
    """Every line above the data."""
    first_row: list[str]
    skipped: int = 0
    """Damaged rows between the header and the data."""
    is_list: bool = False
    """All the values of one series stand on one line."""
    periods: dict[int, float] = field(default_factory=dict)
    """Columns that count up to this and start again."""

    def blocks(self) -> Iterator[tuple[Cells, int]]:
        """The data rows, and about how many bytes of the file each block took."""
        above = len(self.preamble)
        for block in line_blocks(self.path, _HEAD_BYTES * 2):
            size = len(block)
            if above:
                *dropped, block = block.split(b"\n", above)
                above -= len(dropped)
            if self.is_list:
                block = re.sub(rb"[\s\[\]]+", b"\n", block.replace((self.delimiter or " ").encode(), b" "))
            if len(cells := Cells(block, None if self.is_list else self.delimiter)):
                yield cells, size

    def values(self, cells: Cells, index: int) -> Floats:
        if self.kinds[index] is Kind.STAMP:
            return stamps.seconds(cells.column(index))
        return cells.column(index).numbers(self.whole[index])

    def label(self, index: int) -> str:
        return self.names[index] or f"column {index}"


def _header_cells(line: str, delimiter: str | None) -> list[str]:
    line = line.lstrip(" #%")
    if delimiter != BLANKS:
        return split(line, delimiter)
    # Names may hold single spaces where wider ones part them, and a unit belongs to the name before it.
    cells = re.split(r"\s{2,}|\t" if re.search(r"\S(\s{2,}|\t)\S", line) else r"\s+(?![(\[])", line.strip())
    return [cell.strip(PADDING) for cell in cells]


def _usual_kinds(rows: list[list[Kind]]) -> list[Kind]:
    kinds = []
    for index in range(max(map(len, rows))):
        found = Counter(row[index] for row in rows if index < len(row) and row[index] is not Kind.EMPTY)
        kinds.append(max(found, key=lambda kind: (found[kind], -kind.value), default=Kind.EMPTY))
    return kinds


def _is_data(row: list[Kind], usual: list[Kind]) -> bool:
    pairs = [pair for pair in zip(row, usual, strict=False) if pair[1] in (Kind.NUMBER, Kind.STAMP)]
    return any(own is kind for own, kind in pairs) and all(own in (kind, Kind.EMPTY) for own, kind in pairs)


def _is_whole(cells: list[str]) -> bool:
    marked = [cell for cell in cells if re.fullmatch(r"-?\d*[.,]\d*", cell)]
    return all(map(MAY_BE_THOUSANDS.fullmatch, marked)) and any(
        re.fullmatch(r"-?\d{3}", cell) for cell in cells
    )


def _head(path: Path) -> list[str]:
    lines: list[bytes] = []
    size = 0
    for block in line_blocks(path, _HEAD_BYTES):
        lines += block.split(b"\n")[:-1]
        size += len(block)
        if size > 32 * _HEAD_BYTES or sum(map(bool, lines)) >= _HEAD_LINES:
            break
    return [decode_text(line) for line in lines]


def _as_list(path: Path, lines: list[str], at: int) -> Table | None:
    for delimiter in (";", "\t", ", ", BLANKS, ","):
        cells = lines[at].strip("[] \t").split(delimiter, 50)[:50]
        if len(cells) > 8 and all(kind_of(cell.strip(", ")) is Kind.NUMBER for cell in cells[:-1]):
            return Table(path, delimiter, [""], [Kind.NUMBER], [False], lines[:at], cells[:1], is_list=True)
    return None


def read_layout(path: Path) -> Table:
    lines = _head(path)
    filled = [at for at, line in enumerate(lines) if line.strip(PADDING + ",;|")][:_HEAD_LINES]
    plain = [at for at in filled if not re.match(COMMENT, lines[at])]
    numeric = [at for at in plain if re.search(r"(?<![^\W\d_])\d", lines[at])]
    if not numeric:
        raise InputError(NO_TABLE if filled else "the file is blank; save or copy it again")
    if len(numeric) == 1 and (table := _as_list(path, lines, numeric[0])):
        return table
    judged = numeric[len(numeric) // 3 :][-_JUDGED_LINES:]
    longest = max(max(lines[at].count(mark) for mark in ",;\t") for at in judged)
    check_limit(longest + 1, MAX_CHANNELS, "columns")
    above = (lines[at] for at in filled if at < judged[0])
    worded = list(takewhile(lambda line: re.search(r"[^\W\d_]", line), above))
    delimiter = find_delimiter([lines[at] for at in judged], worded)
    rows = {at: split(lines[at], delimiter)[:MAX_CHANNELS] for at in plain}
    kinds = {at: list(map(kind_of, row)) for at, row in rows.items()}
    usual = _usual_kinds([kinds[at] for at in judged])
    data = [at for at in plain if _is_data(kinds[at], usual)]
    if sum(at in judged for at in data) < 0.5 * len(judged):
        raise InputError(NO_TABLE)
    width = Counter(len(rows[at]) for at in data[-_JUDGED_LINES:]).most_common(1)[0][0]

    header_at, header = _find_header(lines, filled, data, delimiter, width)
    data = [at for at in data if at > header_at]
    between = [at for at in plain if header and header_at < at < data[0]]
    if (
        between
        and not {Kind.NUMBER, Kind.STAMP} & set(kinds[between[0]])
        and any(map(names.unit_in, rows[between[0]]))
    ):
        units = _header_cells(lines[between.pop(0)], delimiter) + [""] * len(header)
        header = [
            f"{name} {unit}" if names.unit_in(unit) and not names.unit_in(name) else name
            for name, unit in zip(header, units, strict=False)
        ]
    # A row with one bad cell may still hold a good interval.
    first = next((at for at in between if {Kind.NUMBER, Kind.STAMP} & set(kinds[at])), data[0])
    if len(header) > 1 and width > len(header) and delimiter == ",":
        raise InputError(
            f"line {data[0] + 1} has {width} cells under {len(header)} names, as if commas also marked "
            "decimals; save it with semicolons or decimal points"
        )
    count = max(len(header), len(usual))
    columns = [[rows[at][index] for at in data if index < len(rows[at])] for index in range(count)]
    return Table(
        path,
        delimiter,
        header + [""] * (count - len(header)),
        usual + [Kind.EMPTY] * (count - len(usual)),
        [_is_whole(column) for column in columns],
        lines[:first],
        rows[data[0]] + [""] * count,
        skipped=sum(at < first for at in between) + (len(header) == 1 and kind_of(header[0]) is Kind.EMPTY),
        periods={
            index: period
            for index, column in enumerate(columns)
            if (period := stamps.period_s(next(filter(stamps.is_stamp, column[:9]), "")))
        },
    )


def _find_header(
    lines: list[str], filled: list[int], data: list[int], delimiter: str | None, width: int
) -> tuple[int, list[str]]:
    """The line that names the columns, and its names; -1 and none if there is no such line."""
    is_data = set(data)
    candidates: list[tuple[bool, bool, int, int, list[str]]] = []
    for place, at in enumerate(filled):
        # A report may have numbers above its table; below a lone column's first rows, text is only damage.
        if at in is_data or not is_data.intersection(filled[place + 1 : place + 5]):
            continue
        cells = _header_cells(lines[at], delimiter)
        is_first = at < data[0]
        if any(kind_of(cell) in (Kind.NUMBER, Kind.STAMP) for cell in cells) or len(cells) > MAX_CHANNELS:
            continue
        known = sum(map(is_known, cells))
        if is_first and known > 1 and delimiter == ",":
            return at, cells
        fits = len(cells) == width if delimiter == BLANKS else len(cells) >= width
        if fits and known and (is_first or (not candidates and known > 1) or at == data[0] + 1):
            candidates.append((is_first, any(map(names_signal, cells)), known, at, cells))
        elif fits and is_first and not re.match(COMMENT, lines[at]):
            candidates.append((is_first, False, 0, at, cells))
    if not candidates:
        return -1, []
    *_, at, cells = max(candidates)
    return at, cells
