"""Blocks of numbers as CSV text. Python's own formatting would take longer than the whole pipeline."""

import csv
import io
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ..base.arrays import Bytes, Floats, Ints
from ..base.compiling import helper, inline_helper, kernel
from ..base.events import LABEL_NAMES, Table
from ..base.text import csv_cell
from ..sources.wall_time import Clock, of_day_s, whole_ms

_COMMA, _NEWLINE, _MINUS, _POINT, _ZERO, _EXPONENT = b",\n-.0e"
# A sign, 18 digits, a point or an exponent, and the comma.
_MAX_CELL_BYTES = 26
_MAX_WHOLE = 1e18
_POWERS_OF_TEN = np.array([float(10**power) for power in range(20)])
_DIGIT_PAIRS = np.frombuffer(b"".join(b"%02d" % pair for pair in range(100)), np.uint8).reshape(100, 2)
# Unsigned numbers divide and index faster, but stay unsigned only among themselves.
_ONE, _TWO, _TEN, _HUNDRED = map(np.uint64, (1, 2, 10, 100))
# The time's fields in 2026-03-29T01:59:59.999+01:00: each one's place, digits, unit in ms, and base.
_TIME_FIELDS = ((11, 2, 3_600_000, 100), (14, 2, 60_000, 60), (17, 2, 1000, 60), (20, 3, 1, 1000))
_LABEL_BYTES = np.array([name.encode() for name in LABEL_NAMES]).view(np.uint8).reshape(len(LABEL_NAMES), -1)


@inline_helper
def _write_digits(whole: np.uint64, count: int, out: Bytes, at: int) -> np.uint64:
    """Writes the last `count` digits of a number from `out[at]` on, and returns the number without them."""
    end = np.uint64(at + count)
    for _ in range(count >> 1):
        whole, pair, end = whole // _HUNDRED, whole % _HUNDRED, end - _TWO
        out[end], out[end + _ONE] = _DIGIT_PAIRS[pair, 0], _DIGIT_PAIRS[pair, 1]
    if count & 1:
        whole, out[np.uint64(at)] = whole // _TEN, _DIGIT_PAIRS[whole % _TEN, 1]
    return whole


@inline_helper
def _write_number(scaled: float, places: int, out: Bytes, at: int) -> int:
    """Writes a whole number with a point before its last `places` digits, and returns where it ends."""
    out[at] = _MINUS  # It is overwritten unless it is due.
    at, scaled = at + (scaled < 0), abs(scaled)
    while scaled >= _MAX_WHOLE:  # Negative places become an exponent.
        scaled, places = scaled / 10, places - 1
    whole, decimals = np.uint64(np.int64(scaled)), max(places, 0)
    point = at + 1
    while scaled >= _POWERS_OF_TEN[decimals + point - at]:
        point += 1
    _write_digits(_write_digits(whole, decimals, out, point + 1), point - at, out, at)
    if places < 0:
        out[point] = _EXPONENT
        _write_digits(np.uint64(-places), 3, out, point + 1)
        return point + 4
    out[point], last = _POINT, point + decimals
    while out[last] == _ZERO:
        last -= 1
    return last + (last > point)


@helper
def _write_stamp(stamp: Bytes, of_day_ms: int, out: Bytes, at: int) -> None:
    """Writes a copy of `stamp` with this time of day."""
    for place in range(len(stamp)):
        out[at + place] = stamp[place]
    for field in range(len(_TIME_FIELDS)):
        place, digits, unit_ms, base = _TIME_FIELDS[field]
        _write_digits(np.uint64(of_day_ms // unit_ms % base), digits, out, at + place)


@kernel
def _format(
    values: Floats,
    decimals: Ints,
    label_column: int,
    labels: Bytes,
    stamp: Bytes,
    midnight_ms: int,
    out: Bytes,
) -> int:
    """Writes the rows to `out`, and returns their length in bytes.

    A number is rounded to its column's decimals and loses its trailing zeros. NaN gives an empty cell. If there is
    a `stamp`, each row ends in a copy of it, whose time of day is set to that of the row's first cell.
    """
    end = 0
    for row in range(len(values)):
        for column in range(len(decimals)):
            scaled = np.rint(values[row, column] * _POWERS_OF_TEN[decimals[column]])
            if column == label_column:
                for byte in labels[int(scaled)]:
                    out[end] = byte
                    end += byte != 0  # Shorter names are padded with zeros.
            elif np.isfinite(scaled):
                end = _write_number(scaled, decimals[column], out, end)
            out[end] = _COMMA
            end += 1
        if len(stamp):
            _write_stamp(stamp, int(np.rint(np.rint(values[row, 0] * 1e6) / 1000)) - midnight_ms, out, end)
            end += len(stamp) + 1
        out[end - 1] = _NEWLINE
    return end


def _days(values: Floats, clock: Clock) -> Iterator[tuple[Floats, bytes, int]]:
    """Divides the rows into runs of one date and one UTC offset.

    Each run comes with its first row's clock time as text, and with the time of its midnight in ms from the start.
    """
    first_s, last_s = values.item(0, 0), values.item(-1, 0)
    first, last = clock.at(first_s), clock.at(last_s)
    if first.date() == last.date() and first.utcoffset() == last.utcoffset():
        midnight_ms = whole_ms(first_s) - whole_ms(of_day_s(first))
        yield values, first.isoformat(timespec="milliseconds").encode(), midnight_ms
    else:
        yield from _days(values[: len(values) // 2], clock)
        yield from _days(values[len(values) // 2 :], clock)


def csv_rows(table: Table, clock: Clock | None = None) -> bytes:
    """With a clock, each row ends in the clock time of its first cell, by which the rows must be in order."""
    names = [column.name for column in table.columns]
    decimals = np.array([column.decimals for column in table.columns], np.int64)
    out = np.empty((table.values.size + 2 * len(table) + 1) * _MAX_CELL_BYTES + 1, np.uint8)
    label_column = names.index("label") if "label" in names else -1
    values, end = np.ascontiguousarray(table.values), 0
    for rows, stamp, midnight_ms in _days(values, clock) if clock and len(values) else [(values, b"", 0)]:
        chars = np.frombuffer(stamp, np.uint8)
        end += _format(rows, decimals, label_column, _LABEL_BYTES, chars, midnight_ms, out[end:])
    return out[:end].tobytes()


def csv_line(cells: Iterable[Any]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(csv_cell(c) if isinstance(c, str) else c for c in cells)
    return text.getvalue().encode()
