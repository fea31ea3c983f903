"""Blocks of numbers as CSV text. Python's own formatting would take longer than the whole pipeline."""

import csv
import io
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ..base.arrays import Bytes, Floats, Ints
from ..base.compiling import kernel
from ..base.events import LABEL_NAMES, Table
from ..base.text import csv_cell
from ..sources.wall_time import Clock, of_day_s, whole_ms

_COMMA, _NEWLINE, _MINUS, _POINT, _ZERO, _EXPONENT = b",\n-.0e"
# A sign, 18 digits, a point or an exponent, and the comma.
_MAX_CELL_BYTES = 26
_MAX_WHOLE = 1e18
# Where the digits from the milliseconds up to the minutes lie in 2026-03-29T01:59:59.999+01:00, and the base of each.
_TIME_DIGITS = np.array([(22, 10), (21, 10), (20, 10), (18, 10), (17, 6), (15, 10), (14, 6)])
_HOUR_AT = 11
_LABEL_BYTES = np.array([name.encode() for name in LABEL_NAMES]).view(np.uint8).reshape(len(LABEL_NAMES), -1)


@kernel
def _format(
    values: Floats,
    decimals: Ints,
    scales: Floats,
    label_column: int,
    labels: Bytes,
    stamp: Bytes,
    midnight_ms: int,
    out: Bytes,
) -> int:
    """Writes the rows to `out`, and returns their length in bytes.

    A number is rounded to its column's decimals and loses its trailing zeros. NaN gives an empty cell. If there is
    a `stamp`, each row ends in a copy of it, whose time of day is set to that of the row's first cell.
    The last bytes of `out` are scratch space for one number's digits.
    """
    end, digits, ten = 0, out[-_MAX_CELL_BYTES:], np.uint64(10)
    for row in range(len(values)):
        for column in range(len(decimals)):
            scaled, places = np.rint(values[row, column] * scales[column]), decimals[column]
            if column == label_column:
                for byte in labels[int(scaled)]:
                    out[end] = byte
                    end += byte != 0  # Shorter names are padded with zeros.
            elif np.isfinite(scaled):
                out[end] = (
                    _MINUS  # A sign or a point is always written, and `end` passes it only if it is due.
                )
                end += scaled < 0
                scaled = abs(scaled)
                while scaled >= _MAX_WHOLE:  # Negative places become an exponent.
                    scaled, places = scaled / 10, places - 1
                whole = np.uint64(scaled)
                while places > 0 and whole % ten == 0:
                    whole, places = whole // ten, places - 1
                count = 0
                while whole or count <= max(places, 0):
                    digits[count] = whole % ten
                    whole, count = whole // ten, count + 1
                for place in range(count - 1, -1, -1):
                    out[end], out[end + 1] = _ZERO + digits[place], _POINT
                    end += 1 + (place == places and place > 0)
                if places < 0:
                    out[end], out[end + 1] = _EXPONENT, _ZERO + -places // 100
                    out[end + 2], out[end + 3] = _ZERO + -places // 10 % 10, _ZERO + -places % 10
                    end += 4
            out[end] = _COMMA
            end += 1
        if len(stamp):
            for place in range(len(stamp)):
                out[end + place] = stamp[place]
            rest = int(np.rint(np.rint(values[row, 0] * 1e6) / 1000)) - midnight_ms
            for digit in range(len(_TIME_DIGITS)):
                base = _TIME_DIGITS[digit, 1]
                out[end + _TIME_DIGITS[digit, 0]], rest = _ZERO + rest % base, rest // base
            out[end + _HOUR_AT], out[end + _HOUR_AT + 1] = _ZERO + rest // 10, _ZERO + rest % 10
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
    values, scales, end = np.ascontiguousarray(table.values), (10**decimals).astype(float), 0
    for rows, stamp, midnight_ms in _days(values, clock) if clock and len(values) else [(values, b"", 0)]:
        chars = np.frombuffer(stamp, np.uint8)
        end += _format(rows, decimals, scales, label_column, _LABEL_BYTES, chars, midnight_ms, out[end:])
    return out[:end].tobytes()


def csv_line(cells: Iterable[Any]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(csv_cell(c) if isinstance(c, str) else c for c in cells)
    return text.getvalue().encode()
