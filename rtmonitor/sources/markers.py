"""Marker files: a time and a label on each row."""

import math
import re
import unicodedata
from pathlib import Path

from ..base.edits import marker_from
from ..base.errors import InputError
from ..base.inputs import Marker
from ..base.signals import MAX_TIME_S
from ..base.text import without_formula_guard
from ..base.text_files import COMMENT, is_text, read_text
from .table_text import BLANKS, MAY_BE_THOUSANDS, number, spaced_number, split_rows
from .units import MS_IN, known_unit

GAP_TEXT = "No data"
"""The annotation that marks a gap in an exported file."""

_DELIMITERS = ("\t", ";", ",", "|", BLANKS)
_TIME = re.compile(r"(time|onset|start|elapsed|t|seconds?|secs?)(stamp)?(?:_(.+))?")
_LABELS = ("label", "marker", "event", "phase", "trial_type", "name", "annotation", "text", "description")
_OTHER_MARK = {",": ".", ".": ","}
_CLOCK = re.compile(r"(?:(\d{1,4}):)?(\d{1,4}):([0-5]\d(?:[.,]\d+)?)")

Row = tuple[int, list[str]]


def read_markers(path: Path) -> list[Marker]:
    """The markers of a `time_s,label` file, in time order. Further columns are ignored."""
    text = unicodedata.normalize("NFC", read_text(path))
    if not is_text(re.sub('\0+(?=[",;\t\n])', "", text).encode()) or not text.strip():
        problem = "is not a text file" if text.strip() else "is empty"
        raise InputError(f"{path} {problem}; write the markers as CSV with the columns time_s,label")
    try:
        markers = _parse(text.replace("\0", ""))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return sorted(markers, key=lambda marker: marker.time_s)


def _rows(text: str, delimiter: str) -> list[Row]:
    lines = ["" if re.match(COMMENT, line) else line + "\n" for line in text.split("\n")]
    return [(line, cells) for line, cells in split_rows(lines, delimiter) if any(cells)]


def _header(cells: list[str]) -> tuple[int, int, float] | None:
    """The columns of time and label, and the seconds in one unit of time."""
    names = [re.sub(r"[\W_]+", "_", cell.casefold()).strip("_") for cell in cells]
    labels = [names.index(name) for name in _LABELS if name in names]
    times = [
        (index, unit)
        for index, name in enumerate(names)
        if (match := _TIME.fullmatch(name)) and (unit := known_unit(match[3] or "s")) in MS_IN
    ]
    if not labels or not times:
        return None
    index, unit = min(times, key=lambda found: names[found[0]] != "time_s")
    return index, labels[0], MS_IN[unit] / 1000


def _parse(text: str) -> list[Marker]:
    tables = {delimiter: _rows(text, delimiter) for delimiter in _DELIMITERS}
    for delimiter, rows in tables.items():
        for at, (_, cells) in enumerate(rows):
            if columns := _header(cells):
                body = [row for row in rows[at + 1 :] if not _header(row[1])]
                if body and known_unit("".join(body[0][1])) == "s":
                    del body[0]
                return _markers(body, delimiter, len(cells), *columns)
    for delimiter, rows in tables.items():
        for at, (_, cells) in enumerate(rows):
            if len(cells) > 1 and math.isfinite(_seconds(cells[0], "", 1.0, set())):
                # A row above that starts with a digit is a mistyped marker, not a title.
                first = next((above for above in range(at) if rows[above][1][0][:1].isdigit()), at)
                return _markers(rows[first:], delimiter, 2, 0, 1, 1.0, has_header=False)
    raise InputError("it has no markers; write a time in seconds and a label on each row, under time_s,label")


def _seconds(cell: str, delimiter: str, scale_s: float, decimal_marks: set[str]) -> float:
    """NaN if the cell is no time, or might be either of two."""
    cell = re.sub(r"\d", lambda digit: str(int(digit[0])), unicodedata.normalize("NFKC", cell).lower())
    if match := _CLOCK.fullmatch(cell):
        return 3600 * int(match[1] or 0) + 60 * int(match[2]) + number(match[3])
    mark = cell[-4] if MAY_BE_THOUSANDS.fullmatch(cell) else None
    if mark == delimiter and not decimal_marks:
        return math.nan
    return scale_s * spaced_number(cell, whole=bool(decimal_marks) and mark not in decimal_marks, unit="s")


def _decimal_marks(times: list[str], scale_s: float) -> set[str]:
    """What the clear cells show to mark decimals. It settles a cell such as 10,500."""
    marks = set()
    for cell in times:
        if not MAY_BE_THOUSANDS.fullmatch(cell) and (match := re.search(r"([.,])\d+$", cell)):
            parts_thousands = cell.count(match[1]) > 1
            marks.add(_OTHER_MARK[match[1]] if parts_thousands else match[1])
    # Nobody times a marker to a thousandth of a millisecond, and only within the first second.
    return marks or ({"none"} if scale_s < 1 else set())


def _markers(
    rows: list[Row],
    delimiter: str,
    width: int,
    time_at: int,
    label_at: int,
    scale_s: float,
    has_header: bool = True,
) -> list[Marker]:
    markers: list[Marker] = []
    times = [cells[time_at] for _, cells in rows if len(cells) > time_at]
    decimal_marks = _decimal_marks(times, scale_s)
    for line, cells in rows:
        if delimiter == BLANKS and width == 2 and time_at == 0:
            cells = [cells[0], " ".join(cells[1:])]
        padded = cells + [""] * width
        cell, label = padded[time_at], padded[label_at]
        time_s = _seconds(cell, delimiter, scale_s, decimal_marks)
        is_footer = line == rows[-1][0] and not label and (cell == "0" or not re.match(r"[-+]?\d", cell))
        if is_footer and markers:
            break
        if not 0 <= time_s < MAX_TIME_S / 100:
            raise InputError(
                f"line {line}: '{cell[:40]}' is not a time from the start of the recording; "
                "write seconds, such as 312.5, or 0:05:12.5"
            )
        if not label:
            raise InputError(f"line {line}: the marker at {cell} has no label; add one, or remove the row")
        if "\n" in label and label.count(delimiter):
            raise InputError(f"line {line}: a quotation mark above is not closed; close it")
        if re.fullmatch(r"[\d.]+", label) and any(cells[width:]) and (delimiter == "," or not has_header):
            raise InputError(
                f"line {line}: '{label}' may be a label or part of the time; "
                "write times with a decimal point, under a header such as time_s,label,note"
            )
        markers.append(marker_from(time_s, without_formula_guard(label)))
    return markers
