"""Marker files: a time and a label on each row."""

import csv
import re
import unicodedata
from pathlib import Path

from .errors import InputError
from .inputs import MAX_TIME_S, Marker
from .text_files import COMMENT, is_text, read_text

NOTE_PREFIX = "note: "
"""In a file, a label that starts with this is a note: it starts no phase."""
GAP_TEXT = "No data"
"""The annotation that marks a gap in an exported file."""

_DELIMITERS = ("\t", ";", ",", "|", " ")
_TIME = re.compile(
    r"(time|onset|start|elapsed|t|seconds?|secs?)(stamp)?(?:_(s|secs?|seconds|ms|min|minutes))?"
)
_LABELS = ("label", "marker", "event", "phase", "trial_type", "name", "annotation", "text", "description")
_SECONDS_IN = {"ms": 1e-3, "min": 60.0, "minutes": 60.0}
_NUMBER = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?) ?s?", re.IGNORECASE)
_GROUPED = re.compile(r"\d{1,3}(?:([,.' \xa0\u202f])\d{3})(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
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
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}; check its quotation marks") from None
    return [(line, cells) for line, cells in rows if any(cells)]


def _header(cells: list[str]) -> tuple[int, int, float] | None:
    """The columns of time and label, and the seconds in one unit of time."""
    names = [re.sub(r"[\W_]+", "_", cell.casefold()).strip("_") for cell in cells]
    labels = [names.index(name) for name in _LABELS if name in names]
    times = [(index, match) for index, name in enumerate(names) if (match := _TIME.fullmatch(name))]
    if not labels or not times:
        return None
    index, match = min(times, key=lambda found: found[1][0] != "time_s")
    return index, labels[0], _SECONDS_IN.get(match[3], 1.0)


def _parse(text: str) -> list[Marker]:
    tables = {delimiter: _rows(text, delimiter) for delimiter in _DELIMITERS}
    for delimiter, rows in tables.items():
        for at, (_, cells) in enumerate(rows):
            if columns := _header(cells):
                body = [row for row in rows[at + 1 :] if not _header(row[1])]
                if body and re.fullmatch(r"\W*(s|sec|seconds)\W*", "".join(body[0][1]).lower()):
                    del body[0]
                return _markers(body, delimiter, len(cells), *columns)
    for delimiter, rows in tables.items():
        for at, (_, cells) in enumerate(rows):
            if len(cells) > 1 and (_NUMBER.fullmatch(cells[0]) or _CLOCK.fullmatch(cells[0])):
                # A row above that starts with a digit is a mistyped marker, not a title.
                first = next((above for above in range(at) if rows[above][1][0][:1].isdigit()), at)
                return _markers(rows[first:], delimiter, 2, 0, 1, 1.0, has_header=False)
    raise InputError("it has no markers; write a time in seconds and a label on each row, under time_s,label")


def _seconds(cell: str, delimiter: str, scale_s: float, decimal_marks: set[str]) -> float | None:
    cell = unicodedata.normalize("NFKC", cell)
    if match := _CLOCK.fullmatch(cell):
        return 3600 * int(match[1] or 0) + 60 * int(match[2]) + float(match[3].replace(",", "."))
    if match := _THOUSANDS_OR_DECIMALS.fullmatch(cell):
        if decimal_marks and match[1] not in decimal_marks:
            return scale_s * float(cell.replace(match[1], ""))
        if match[1] == delimiter and not decimal_marks:
            return None
    if match := _NUMBER.fullmatch(cell):
        return scale_s * float(match[1].replace(",", "."))
    if match := _GROUPED.fullmatch(cell):
        return scale_s * float(cell.replace(match[1], "").replace(",", "."))
    return None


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
    sure = [cell for cell in times if not _THOUSANDS_OR_DECIMALS.fullmatch(cell)]
    decimal_marks = {match[1] for cell in sure if (match := re.search(r"([.,])\d+$", cell))}
    for line, cells in rows:
        if delimiter == " " and width == 2 and time_at == 0:
            cells = [cells[0], " ".join(cells[1:])]
        padded = cells + [""] * width
        cell, label = padded[time_at], padded[label_at]
        time_s = _seconds(cell, delimiter, scale_s, decimal_marks)
        is_footer = line == rows[-1][0] and not label and (cell == "0" or not re.match(r"[-+]?\d", cell))
        if is_footer and markers:
            break
        if time_s is None or not 0 <= time_s < MAX_TIME_S / 100:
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
        label = re.sub(r"^'(?=\s*[=+@-])", "", label)  # Undoes the guard against spreadsheet formulas.
        markers.append(Marker(time_s, label.removeprefix(NOTE_PREFIX), label.startswith(NOTE_PREFIX)))
    return markers
