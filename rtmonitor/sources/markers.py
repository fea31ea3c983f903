"""Marker files: a time and a label on each row."""

import math
import re
import unicodedata
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ..base.edits import marker_from
from ..base.errors import InputError
from ..base.inputs import Marker
from ..base.text import without_formula_guard
from ..base.text_files import COMMENT, is_text, read_text
from ..config.protocol_names import MarkerTimes
from .kinds import SourceInfo, StoredSource
from .marker_times import not_a_time, placed
from .table_text import BLANKS, MAY_BE_THOUSANDS, number, spaced_number, split_rows
from .units import MS_IN, known_unit
from .written_times import WrittenMarker, numbered_stamp, stamp_in

GAP_TEXT = "No data"
"""The annotation that marks a gap in an exported file."""

_DELIMITERS = ("\t", ";", ",", "|", BLANKS)
_TIME = re.compile(r"(time|onset|start|elapsed|t|seconds?|secs?)(stamp)?(?:_(.+))?")
_STAMPS = re.compile(
    r"(date_?time|clock(_time)?|time_of_day|(time(stamp)?_)?(utc|local)|(local_)?time(_h+_mm(_ss)?)?)"
)
_LABELS = ("label", "marker", "event", "phase", "trial_type", "name", "annotation", "text", "description")
_OTHER_MARK = {",": ".", ".": ","}
_CLOCK = re.compile(r"(?:(\d{1,4}):)?(\d{1,4}):([0-5]\d(?:[.,]\d+)?)")

Row = tuple[int, list[str]]


class _Columns(NamedTuple):
    time: int = 0
    label: int = 1
    scale_s: float = 1.0
    """The seconds in one unit of time."""
    date: int | None = None


def read_markers(path: Path, source: StoredSource | None = None, times: MarkerTimes = "auto") -> list[Marker]:
    """The markers of a `time_s,label` file, in time order and on the time axis of `source`."""
    return placed(read_written_markers(path), source or SourceInfo("the recording", ""), times)


def read_written_markers(path: Path) -> list[WrittenMarker]:
    """The rows of a `time_s,label` file. Further columns are ignored."""
    text = unicodedata.normalize("NFC", read_text(path))
    if not is_text(re.sub('\0+(?=[",;\t\n])', "", text).encode()) or not text.strip():
        problem = "is not a text file" if text.strip() else "is empty"
        raise InputError(f"{path} {problem}; write the markers as CSV with the columns time_s,label")
    try:
        markers = _parse(text.replace("\0", ""))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return [replace(marker, written=f"{path}: {marker.written}") for marker in markers]


def _rows(text: str, delimiter: str) -> list[Row]:
    lines = ["" if re.match(COMMENT, line) else line + "\n" for line in text.split("\n")]
    return [(line, cells) for line, cells in split_rows(lines, delimiter) if any(cells)]


def _header(cells: list[str]) -> _Columns | None:
    names = [re.sub(r"[\W_]+", "_", cell.casefold()).strip("_") for cell in cells]
    labels = [names.index(name) for name in _LABELS if name in names]
    times = [
        (index, unit)
        for index, name in enumerate(names)
        if (match := _TIME.fullmatch(name)) and (unit := known_unit(match[3] or "s")) in MS_IN
    ]
    times = times or [(index, "s") for index, name in enumerate(names) if _STAMPS.fullmatch(name)]
    if not labels or not times:
        return None
    index, unit = min(times, key=lambda found: names[found[0]] != "time_s")
    return _Columns(index, labels[0], MS_IN[unit] / 1000, names.index("date") if "date" in names else None)


def _parse(text: str) -> list[WrittenMarker]:
    """With the first delimiter that gives a header; or else the first that gives a time and a label."""
    tables = {delimiter: _rows(text, delimiter) for delimiter in _DELIMITERS}
    for delimiter, rows in tables.items():
        for at, (_, cells) in enumerate(rows):
            if columns := _header(cells):
                body = [row for row in rows[at + 1 :] if not _header(row[1])]
                if body and known_unit("".join(body[0][1])) == "s":  # A row of units.
                    del body[0]
                return _markers(body, delimiter, len(cells), columns)
    for delimiter, rows in tables.items():
        for at, (_, cells) in enumerate(rows):
            if len(cells) > 1 and (math.isfinite(_seconds(cells[0], "", 1.0, set())) or stamp_in(cells[0])):
                # A row above that starts with a digit is a mistyped marker, not a title.
                first = next((above for above in range(at) if rows[above][1][0][:1].isdigit()), at)
                return _markers(rows[first:], delimiter, 2, _Columns(), has_header=False)
    raise InputError("it has no markers; write a time in seconds and a label on each row, under time_s,label")


def _seconds(cell: str, delimiter: str, scale_s: float, decimal_marks: set[str]) -> float:
    """NaN if the cell is no time, or might be either of two."""
    cell = re.sub(r"\d", lambda digit: str(int(digit[0])), unicodedata.normalize("NFKC", cell).lower())
    if match := _CLOCK.fullmatch(cell.removeprefix("-")):
        length_s = 3600 * int(match[1] or 0) + 60 * int(match[2]) + number(match[3])
        return -length_s if cell.startswith("-") else length_s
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


def written_marker(cell: str, label: str, seconds: float | None = None, day: str = "") -> WrittenMarker:
    """A marker whose time is this text, of which the caller may know the `seconds`."""
    seconds = _seconds(cell, "", 1.0, set()) if seconds is None else seconds
    plain = unicodedata.normalize("NFKC", cell)
    stamp = (stamp_in(f"{day} {plain}") or stamp_in(plain)) if ":" in plain else numbered_stamp(seconds)
    if math.isnan(seconds) and not stamp:
        raise not_a_time(f"'{cell[:40]}'")
    marker = marker_from(0, label)
    return WrittenMarker(marker.label, marker.is_note, seconds, stamp, f"'{cell[:40]}'")


def _time_and_label(words: list[str]) -> list[str]:
    """Where spaces part the columns, they may also stand within a date and its time."""
    count = next((count for count in (3, 2) if stamp_in(" ".join(words[:count]))), 1)
    return [" ".join(words[:count]), " ".join(words[count:])]


def _markers(
    rows: list[Row], delimiter: str, width: int, columns: _Columns, has_header: bool = True
) -> list[WrittenMarker]:
    markers: list[WrittenMarker] = []
    times = [cells[columns.time] for _, cells in rows if len(cells) > columns.time]
    decimal_marks = _decimal_marks(times, columns.scale_s)
    for line, cells in rows:
        if delimiter == BLANKS and width == 2 and columns.time == 0:
            cells = _time_and_label(cells)
        padded = cells + [""] * width
        cell, label = padded[columns.time], padded[columns.label]
        is_footer = line == rows[-1][0] and not label and (cell == "0" or not re.match(r"[-+]?\d", cell))
        if is_footer and markers:
            break
        seconds = _seconds(cell, delimiter, columns.scale_s, decimal_marks)
        day = "" if columns.date is None else padded[columns.date]
        try:
            marker = written_marker(cell, without_formula_guard(label), seconds, day)
        except InputError as error:
            raise InputError(f"line {line}: {error}") from None
        if not label:
            raise InputError(f"line {line}: the marker at {cell} has no label; add one, or remove the row")
        if "\n" in label and label.count(delimiter):
            raise InputError(f"line {line}: a quotation mark above is not closed; close it")
        if re.fullmatch(r"[\d.]+", label) and any(cells[width:]) and (delimiter == "," or not has_header):
            raise InputError(
                f"line {line}: '{label}' may be a label or part of the time; "
                "write times with a decimal point, under a header such as time_s,label,note"
            )
        markers.append(replace(marker, written=f"line {line}: {marker.written}"))
    return markers
