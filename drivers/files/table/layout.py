"""How a text table is laid out: where its data starts, its header, and what stands above that."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import islice, takewhile
from pathlib import Path

from rtmonitor.base.errors import InputError
from rtmonitor.base.text_files import COMMENT, decode_text, line_blocks
from rtmonitor.sources.table_text import PADDING

from ..limits import MAX_CHANNELS, check_limit
from . import stamps
from .delimiters import VALUES, CellKind, find_delimiter, kind_of, split
from .header import find_header, names_unit, with_units
from .lists import Rewrite, bracketed_cells, one_list, trailing_values
from .packets import packet_rows

_HEAD_BYTES = 1 << 17
_HEAD_LINES = 600
_JUDGED_LINES = 100
NO_TABLE = "it holds no table of intervals or ECG samples, and is in no other known format; export it as CSV"


@dataclass
class Layout:
    """What the start of a text file shows of its table."""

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
    """Applied to each block of lines before it is cut into cells."""
    periods: dict[int, float] = field(default_factory=dict)
    """Columns that count up to this and start again."""


def _usual_kinds(rows: list[list[CellKind]]) -> list[CellKind]:
    kinds = []
    for index in range(max(map(len, rows))):
        found = Counter(row[index] for row in rows if index < len(row) and row[index] is not CellKind.EMPTY)
        kinds.append(max(found, key=lambda kind: (found[kind], -kind.value), default=CellKind.EMPTY))
    return kinds


def _is_data(row: list[CellKind], usual: list[CellKind]) -> bool:
    """Whether it has a number or a stamp where most rows do, and nothing else in those columns."""
    plain = ([CellKind.NUMBER if kind is CellKind.LIST else kind for kind in each] for each in (row, usual))
    pairs = [pair for pair in zip(*plain, strict=False) if pair[1] in VALUES]
    return any(own is kind for own, kind in pairs) and all(
        own in (kind, CellKind.EMPTY) for own, kind in pairs
    )


def head_lines(path: Path) -> list[str]:
    lines: list[bytes] = []
    size = 0
    for block in line_blocks(path, _HEAD_BYTES):
        lines += block.split(b"\n")[:-1]
        size += len(block)
        if size > 32 * _HEAD_BYTES or sum(map(bool, lines)) >= _HEAD_LINES:
            break
    return [decode_text(line) for line in lines]


class _Head:
    """A file's first lines. Each list holds the numbers of some of them."""

    def __init__(self, lines: list[str]) -> None:
        self.lines = lines
        filled = [at for at, line in enumerate(lines) if line.strip(PADDING + ",;|") not in ("", "---")]
        self.filled = filled[:_HEAD_LINES]
        self.uncommented = [at for at in self.filled if not re.match(COMMENT, lines[at])]
        self.numeric = [at for at in self.uncommented if re.search(r"(?<![^\W\d_])\d", lines[at])]
        if not self.numeric:
            raise InputError(NO_TABLE if filled else "the file is blank; save or copy it again")
        self.judged = self.numeric[len(self.numeric) // 3 :][-_JUDGED_LINES:]
        """Lines that lie far enough down to be data."""

    def texts(self, numbers: list[int]) -> list[str]:
        return [self.lines[at] for at in numbers]

    def title_lines(self) -> list[str]:
        """Those at the top, down to the first that has no letter."""
        above = (self.lines[at] for at in self.filled if at < self.judged[0])
        return list(takewhile(lambda line: re.search(r"[^\W\d_]", line), above))

    def check_width(self) -> None:
        most_marks = max(line.count(mark) for line in self.texts(self.judged) for mark in ",;\t")
        check_limit(most_marks + 1, MAX_CHANNELS, "columns")


def read_layout(path: Path) -> Layout:
    head = _Head(head_lines(path))
    if layout := _list_layout(path, head):
        return layout
    head.check_width()
    if rewrite := _find_rewrite(head):
        first = head.numeric[0]
        below = rewrite("\n".join(head.lines[first:]).encode()).decode().split("\n")
        head = _Head(head.lines[:first] + below)
        head.check_width()
    return _table_layout(path, head, rewrite)


def _list_layout(path: Path, head: _Head) -> Layout | None:
    """For one series that has several values on a line. It is read as one column."""
    *earlier, last = lengths = [len(line) for line in head.texts(head.numeric)]
    # Above one very long line, a few short ones with numbers are its title.
    is_titled = 1 < len(lengths) < 20 and last > 10 * max(earlier)
    listed = head.numeric[-1:] if is_titled else head.numeric
    heading = next((head.lines[at] for at in reversed(head.filled) if at < listed[0]), "")
    if not (found := one_list(head.texts(listed), heading)):
        return None
    name, to_rows = found
    return Layout(path, None, [name], [CellKind.NUMBER], head.lines[: listed[0]], [""], rewrite=to_rows)


def _find_rewrite(head: _Head) -> Rewrite | None:
    """For rows that hold packets of samples or lists of intervals: what makes ordinary rows of them."""
    title = head.title_lines()
    return (
        packet_rows(head.texts(head.numeric), "\t".join(title[:20]))
        or bracketed_cells(head.lines)
        or trailing_values(title, head.texts(head.judged))
    )


def _table_layout(path: Path, head: _Head, rewrite: Rewrite | None) -> Layout:
    delimiter = find_delimiter(head.texts(head.judged), head.title_lines())
    rows = {at: split(head.lines[at], delimiter)[:MAX_CHANNELS] for at in head.uncommented}
    kinds = {at: list(map(kind_of, row)) for at, row in rows.items()}
    usual = _usual_kinds([kinds[at] for at in head.judged])
    data = [at for at in rows if _is_data(kinds[at], usual)]
    if sum(at in head.judged for at in data) < 0.5 * len(head.judged):
        raise InputError(NO_TABLE)
    width = Counter(len(rows[at]) for at in data[-_JUDGED_LINES:]).most_common(1)[0][0]
    if width > max(4 * len(data), 30):
        raise InputError("its series run along its rows; save each in a column, or save the intervals alone")

    header_at, header = find_header(head.lines, head.filled, data, delimiter, width)
    data = [at for at in data if at > header_at]
    between = [at for at in rows if header and header_at < at < data[0]]
    if between and not VALUES & set(kinds[between[0]]) and any(map(names_unit, rows[between[0]])):
        header = with_units(header, head.lines[between.pop(0)], delimiter, width)
    if len(header) > 1 and width > len(header) and delimiter == ",":
        raise InputError(
            f"line {data[0] + 1} has {width} cells under {len(header)} names, as if commas also marked "
            "decimals; save it with semicolons or decimal points"
        )

    # A row with one bad cell may still hold a good interval.
    first = next((at for at in between if VALUES & set(kinds[at])), data[0])
    is_header_a_lost_value = len(header) == 1 and kind_of(header[0]) is CellKind.EMPTY
    count = max(len(header), len(usual))
    return Layout(
        path,
        delimiter,
        names=header + [""] * (count - len(header)),
        kinds=usual + [CellKind.EMPTY] * (count - len(usual)),
        preamble=head.lines[:first],
        first_row=rows[data[0]] + [""] * count,
        second_row=rows[data[1]] if len(data) > 1 else [""],
        skipped=sum(at < first for at in between) + is_header_a_lost_value,
        rewrite=rewrite,
        periods=_periods([rows[at] for at in data], count),
    )


def _periods(rows: list[list[str]], count: int) -> dict[int, float]:
    """Of each column whose stamps start again, as a time of day does at midnight."""
    periods = {}
    for index in range(count):
        cells = islice((row[index] for row in rows if index < len(row)), 9)
        if period_s := stamps.period_s(next(filter(stamps.is_stamp, cells), "")):
            periods[index] = period_s
    return periods
