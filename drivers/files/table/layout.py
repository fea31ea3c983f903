"""How a text table is laid out: where its data starts, its header, and what stands above that."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path

from rtmonitor.base.errors import InputError
from rtmonitor.base.text_files import COMMENT, decode_text, line_blocks
from rtmonitor.sources.channels import role_of
from rtmonitor.sources.load_names import load_unit
from rtmonitor.sources.pressure_names import pressure_unit
from rtmonitor.sources.table_text import BLANKS, PADDING
from rtmonitor.sources.units import bracketed_unit, known_unit, unit_in, written_unit

from ..limits import MAX_CHANNELS, check_limit
from . import stamps
from .delimiters import VALUES, CellKind, find_delimiter, is_known, kind_of, names_signal, split
from .lists import Rewrite, bracketed_cells, one_list, trailing_values
from .packets import packet_rows

_HEAD_BYTES = 1 << 17
_HEAD_LINES = 600
_JUDGED_LINES = 100
_SETTING = re.compile(r'^\w+=|\{.*":|^[ {}]+$')
NO_TABLE = "it holds no table of intervals or ECG samples, and is in no other known format; export it as CSV"


@dataclass
class Layout:
    path: Path
    delimiter: str | None
    names: list[str]
    """One for each column; empty where it has none."""
    kinds: list[CellKind]
    preamble: list[str]
    """Every line above the data."""
    first_row: list[str]
    second_row: list[str] = field(default_factory=lambda: [""])
    skipped: int = 0
    """Damaged rows between the header and the data."""
    rewrite: Rewrite | None = None
    periods: dict[int, float] = field(default_factory=dict)
    """Columns that count up to this and start again."""


def _header_cells(line: str, delimiter: str | None, width: int) -> list[str]:
    line = line.lstrip(" #%")
    if delimiter != BLANKS:
        return split(line, delimiter)
    # Names may hold single spaces where wider ones part them, and a unit belongs to the name before it.
    cells = re.split(r"\s{2,}|\t", line.strip())
    if len(cells) != width:
        cells = re.split(r"\s+(?![(\[])", line.strip())
    return [cell.strip(PADDING) for cell in cells]


def _usual_kinds(rows: list[list[CellKind]]) -> list[CellKind]:
    kinds = []
    for index in range(max(map(len, rows))):
        found = Counter(row[index] for row in rows if index < len(row) and row[index] is not CellKind.EMPTY)
        kinds.append(max(found, key=lambda kind: (found[kind], -kind.value), default=CellKind.EMPTY))
    return kinds


def _is_data(row: list[CellKind], usual: list[CellKind]) -> bool:
    plain = ([CellKind.NUMBER if kind is CellKind.LIST else kind for kind in each] for each in (row, usual))
    pairs = [pair for pair in zip(*plain, strict=False) if pair[1] in VALUES]
    return any(own is kind for own, kind in pairs) and all(
        own in (kind, CellKind.EMPTY) for own, kind in pairs
    )


def _names_unit(cell: str) -> bool:
    return bool(unit_in(f"in {cell}") or pressure_unit(cell) or load_unit(cell))


def _with_unit(name: str, cell: str) -> str:
    if role_of(name, cell) in ("load", "breathing") and role_of(name, "") != "intervals":
        return name if bracketed_unit(name) or not cell.strip("-*? ") else f"{name} ({cell.strip('[]()')})"
    joined = f"{name} ({cell})" if cell.upper() == "V" else f"{name} {cell}"
    return joined if _names_unit(cell) and not (unit_in(name) or pressure_unit(written_unit(name))) else name


def head_lines(path: Path) -> list[str]:
    lines: list[bytes] = []
    size = 0
    for block in line_blocks(path, _HEAD_BYTES):
        lines += block.split(b"\n")[:-1]
        size += len(block)
        if size > 32 * _HEAD_BYTES or sum(map(bool, lines)) >= _HEAD_LINES:
            break
    return [decode_text(line) for line in lines]


def read_layout(path: Path) -> Layout:
    return _layout(path, head_lines(path), None)


def _layout(path: Path, lines: list[str], rewrite: Rewrite | None) -> Layout:
    filled = [at for at, line in enumerate(lines) if line.strip(PADDING + ",;|") not in ("", "---")][
        :_HEAD_LINES
    ]
    plain = [at for at in filled if not re.match(COMMENT, lines[at])]
    numeric = [at for at in plain if re.search(r"(?<![^\W\d_])\d", lines[at])]
    if not numeric:
        raise InputError(NO_TABLE if filled else "the file is blank; save or copy it again")
    # Above one very long line, a few short ones with numbers are its title.
    is_titled = 1 < len(numeric) < 20 and len(lines[numeric[-1]]) > 10 * max(
        len(lines[at]) for at in numeric[:-1]
    )
    listed = numeric[-1:] if is_titled else numeric
    heading = next((lines[at] for at in reversed(filled) if at < listed[0]), "")
    if not rewrite and (found := one_list([lines[at] for at in listed], heading)):
        name, to_rows = found
        return Layout(path, None, [name], [CellKind.NUMBER], lines[: listed[0]], [""], rewrite=to_rows)
    judged = numeric[len(numeric) // 3 :][-_JUDGED_LINES:]
    longest = max(max(lines[at].count(mark) for mark in ",;\t") for at in judged)
    check_limit(longest + 1, MAX_CHANNELS, "columns")
    above = (lines[at] for at in filled if at < judged[0])
    worded = list(takewhile(lambda line: re.search(r"[^\W\d_]", line), above))
    rows_of_data = [lines[at] for at in judged]
    if not rewrite and (
        rewrite := packet_rows([lines[at] for at in numeric], "\t".join(worded[:20]))
        or bracketed_cells(lines)
        or trailing_values(worded, rows_of_data)
    ):
        below = rewrite("\n".join(lines[numeric[0] :]).encode()).decode().split("\n")
        return _layout(path, lines[: numeric[0]] + below, rewrite)
    delimiter = find_delimiter(rows_of_data, worded)
    rows = {at: split(lines[at], delimiter)[:MAX_CHANNELS] for at in plain}
    kinds = {at: list(map(kind_of, row)) for at, row in rows.items()}
    usual = _usual_kinds([kinds[at] for at in judged])
    data = [at for at in plain if _is_data(kinds[at], usual)]
    if sum(at in judged for at in data) < 0.5 * len(judged):
        raise InputError(NO_TABLE)
    width = Counter(len(rows[at]) for at in data[-_JUDGED_LINES:]).most_common(1)[0][0]

    if width > max(4 * len(data), 30):
        raise InputError("its series run along its rows; save each in a column, or save the intervals alone")

    header_at, header = _find_header(lines, filled, data, delimiter, width)
    data = [at for at in data if at > header_at]
    between = [at for at in plain if header and header_at < at < data[0]]
    if between and not VALUES & set(kinds[between[0]]) and any(map(_names_unit, rows[between[0]])):
        units = _header_cells(lines[between.pop(0)], delimiter, width) + [""] * len(header)
        header = [_with_unit(name, unit) for name, unit in zip(header, units, strict=False)]
    # A row with one bad cell may still hold a good interval.
    first = next((at for at in between if VALUES & set(kinds[at])), data[0])
    if len(header) > 1 and width > len(header) and delimiter == ",":
        raise InputError(
            f"line {data[0] + 1} has {width} cells under {len(header)} names, as if commas also marked "
            "decimals; save it with semicolons or decimal points"
        )
    count = max(len(header), len(usual))
    columns = [[rows[at][index] for at in data if index < len(rows[at])] for index in range(count)]
    return Layout(
        path,
        delimiter,
        header + [""] * (count - len(header)),
        usual + [CellKind.EMPTY] * (count - len(usual)),
        lines[:first],
        rows[data[0]] + [""] * count,
        rows[data[1]] if len(data) > 1 else [""],
        rewrite=rewrite,
        skipped=sum(at < first for at in between)
        + (len(header) == 1 and kind_of(header[0]) is CellKind.EMPTY),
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
        cells = _header_cells(lines[at], delimiter, width)
        is_first = at < data[0]
        if any(kind_of(cell) in VALUES for cell in cells) or len(cells) > MAX_CHANNELS:
            continue
        if _SETTING.search(lines[at]):
            continue
        units = sum(bool(known_unit(cell) or pressure_unit(cell)) for cell in cells)
        if candidates and 2 * units > sum(map(bool, cells)):
            continue  # The units below the names.
        known = sum(map(is_known, cells))
        fits = len(cells) == width if delimiter == BLANKS else len(cells) >= width
        fits |= is_first and known > 1 and delimiter == ","
        if fits and known and (is_first or (not candidates and known > 1) or at == data[0] + 1):
            candidates.append((is_first, any(map(names_signal, cells)), min(known, 2), at, cells))
        elif fits and is_first and not re.match(COMMENT, lines[at]):
            candidates.append((is_first, False, 0, at, cells))
    if not candidates:
        return -1, []
    *_, at, cells = max(candidates)
    return at, cells
