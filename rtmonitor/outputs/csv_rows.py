"""Blocks of numbers as CSV text. Python's own formatting would take longer than the whole pipeline."""

import numpy as np

from ..base.arrays import Bytes, Floats, Ints
from ..base.compiling import kernel
from ..base.events import LABEL_NAMES, Table

_COMMA, _NEWLINE, _MINUS, _POINT, _ZERO, _EXPONENT = b",\n-.0e"
# A sign, 18 digits, a point or an exponent, and the comma.
_MAX_CELL_BYTES = 26
_MAX_WHOLE = 1e18
_LABEL_BYTES = np.array([name.encode() for name in LABEL_NAMES]).view(np.uint8).reshape(len(LABEL_NAMES), -1)


@kernel
def _format(
    values: Floats, decimals: Ints, scales: Floats, label_column: int, labels: Bytes, out: Bytes
) -> int:
    """The end of `out` holds each number's digits, last first."""
    end, digits, ten = 0, out[-_MAX_CELL_BYTES:], np.uint64(10)
    for row in range(len(values)):
        for column in range(len(decimals)):
            scaled, places = np.rint(values[row, column] * scales[column]), decimals[column]
            if column == label_column:
                for byte in labels[int(scaled)]:
                    out[end] = byte
                    end += byte != 0
            elif np.isfinite(scaled):
                out[end] = _MINUS
                end += scaled < 0
                scaled = abs(scaled)
                while scaled >= _MAX_WHOLE:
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
        out[end - 1] = _NEWLINE
    return end


def csv_rows(table: Table) -> bytes:
    names = [column.name for column in table.columns]
    decimals = np.array([column.decimals for column in table.columns], np.int64)
    out = np.empty((table.values.size + 1) * _MAX_CELL_BYTES + 1, np.uint8)
    label_column = names.index("label") if "label" in names else -1
    values, scales = np.ascontiguousarray(table.values), (10**decimals).astype(float)
    return out[: _format(values, decimals, scales, label_column, _LABEL_BYTES, out)].tobytes()
