"""How much paper text will take, a little more rather than less. The sizes are those of templates/sheets.css."""

import math
import unicodedata
from collections.abc import Callable, Sequence
from typing import TypeVar

from ...protocols.protocol import ReportTable

Item = TypeVar("Item")
SHEET_WIDTH_MM, SHEET_HEIGHT_MM = 185.0, 252.0
"""What A4 and Letter both leave inside the margins."""
BODY_MM, SMALL_MM, HEADLINE_MM = 3.0, 2.6, 3.9
LINE_SPACING = 1.25
GAP_MM = 1.5
"""Under each paragraph and table."""
CELL_PADDING_MM, ROW_PADDING_MM = 2.0, 0.5
_MOST_ROWS = 60
_NARROW = frozenset(" .,:;!'()/-fijlrtI")


def _width_em(char: str) -> float:
    if char in _NARROW:
        return 0.32
    if char in "mwMW%@&" or unicodedata.east_asian_width(char) in "WF":
        return 1.0
    return 0.76 if char.isupper() or not char.isascii() else 0.58


def width_mm(text: str, size_mm: float) -> float:
    return size_mm * sum(map(_width_em, text))


def line_count(text: str, size_mm: float, room_mm: float) -> int:
    lines, used_mm, space_mm = 1, 0.0, width_mm(" ", size_mm)
    for word in text.split(" "):
        word_mm = width_mm(word, size_mm)
        if used_mm and used_mm + word_mm > room_mm + 1e-6:
            lines, used_mm = lines + 1, 0.0
        broken, used_mm = divmod(max(used_mm + word_mm - 1e-3, 0.0), room_mm)
        lines, used_mm = lines + int(broken), used_mm + space_mm
    return lines


def paragraph_mm(text: str, size_mm: float = BODY_MM, room_mm: float = SHEET_WIDTH_MM) -> float:
    return line_count(text, size_mm, room_mm) * size_mm * LINE_SPACING + GAP_MM


def row_mm(cells: Sequence[str], widths_mm: Sequence[float]) -> float:
    lines = max(line_count(cell, SMALL_MM, room_mm) for cell, room_mm in zip(cells, widths_mm, strict=False))
    return lines * SMALL_MM * LINE_SPACING + ROW_PADDING_MM


def table_mm(rows: Sequence[Sequence[str]]) -> float:
    """A browser gives each column its longest word, and shares what is left by how much more each would like."""
    columns = [[row[index] for row in rows if index < len(row)] for index in range(len(rows[0]))]
    most_mm = [max(width_mm(cell, SMALL_MM) for cell in column) for column in columns]
    least_mm = [max(width_mm(w, SMALL_MM) for cell in column for w in cell.split(" ")) for column in columns]
    spare_mm = SHEET_WIDTH_MM - CELL_PADDING_MM * len(columns) - sum(least_mm)
    share = min(max(spare_mm, 0.0) / max(sum(most_mm) - sum(least_mm), 1.0), 1.0)
    widths_mm = [
        max(least + share * (most - least), 1.0) for least, most in zip(least_mm, most_mm, strict=True)
    ]
    return sum(row_mm(row, widths_mm) for row in rows) + GAP_MM


def part_mm(part: str | ReportTable) -> float:
    return paragraph_mm(part, SMALL_MM) if isinstance(part, str) else table_mm([part.header, *part.rows])


class Room:
    """What is left of a page."""

    def __init__(self, left_mm: float) -> None:
        self.left_mm = left_mm

    def take(
        self, items: list[Item], height_mm: Callable[[Item], float], most_mm: float = math.inf
    ) -> list[Item]:
        """Takes from the front of the list as many items as fit, in `most_mm` at most."""
        taken, floor_mm = [], max(self.left_mm - most_mm, 0.0)
        while items and self.left_mm - height_mm(items[0]) >= floor_mm:
            self.left_mm -= height_mm(items[0])
            taken.append(items.pop(0))
        return taken

    def take_parts(self, parts: list[str | ReportTable]) -> list[str | ReportTable]:
        """As `take`. A table that does not fit is divided, but only before a row whose first cell is filled."""
        taken = self.take(parts, part_mm)
        if parts and isinstance(table := parts[0], ReportTable):
            for count in range(min(len(table.rows) - 1, _MOST_ROWS), 1, -1):
                first = table._replace(rows=table.rows[:count])
                if table.rows[count][0] and self.take([first], part_mm):
                    parts[0] = table._replace(rows=table.rows[count:])
                    return [*taken, first]
        return taken
