"""Whether 1,234 is a little over one or a little over a thousand. Only the column's other cells can tell."""

from dataclasses import dataclass

import numpy as np

from rtmonitor.base.arrays import Bools, Bytes, Floats
from rtmonitor.base.errors import InputError
from rtmonitor.sources.table_text import spaced_number

from .cells import CellColumn

_STRAY_CELLS = 20
_STRAY_SHARE = 0.02
"""Of true decimals, at least a tenth would have fewer digits than three, or start with a zero."""


@dataclass
class _Evidence:
    """What the cells so far say of one mark."""

    doubtful: int = 0
    """Cells such as 1,234."""
    decimals: int = 0
    """Cells such as 1,23 and 0,123."""
    nears_thousand: bool = False
    """There is a cell such as 987, 987.5 or 1,234.5."""

    @property
    def marks_decimals(self) -> bool:
        return self.decimals > (_STRAY_SHARE * self.doubtful or _STRAY_CELLS)

    @property
    def marks_thousands(self) -> bool:
        return self.nears_thousand and not self.marks_decimals


class ColumnReader:
    """Reads the numbers of one column, block after block. If it `may_list` intervals, 822 846 is no number."""

    def __init__(self, may_list: bool = False) -> None:
        self._may_list = may_list
        self._evidence = {",": _Evidence(), ".": _Evidence()}

    def numbers(self, column: CellColumn) -> Floats:
        values = column.numbers()
        if not self._may_list and np.isnan(values).any():
            spaced = np.flatnonzero(np.isnan(values) & (column.characters == ord(" ")).any(axis=0))
            values[spaced] = [spaced_number(column.text(row)) for row in spaced.tolist()]
        for mark, evidence in self._evidence.items():
            if evidence.marks_decimals:
                continue
            earlier = evidence.marks_thousands if evidence.doubtful else None
            doubtful = _weigh(evidence, column.characters, values, mark)
            if earlier not in (None, evidence.marks_thousands):
                raise InputError(
                    f"a number such as 1{mark}234 seems to have decimals in one part of it and thousands "
                    "in another; save it without separators of thousands"
                )
            if evidence.marks_thousands and doubtful.any():
                values[doubtful] = np.round(1000 * values[doubtful])
        return values


def _weigh(evidence: _Evidence, chars: Bytes, values: Floats, mark: str) -> Bools:
    """Add these cells to the evidence, and return the doubtful ones."""
    is_mark, sizes = chars == ord(mark), np.abs(values)
    is_near, doubtful = (sizes >= 100) & (sizes < 1000), np.zeros(len(sizes), bool)
    if is_mark.any():
        marks, is_later = is_mark.sum(axis=0), np.logical_or.accumulate(is_mark)
        later_digits = (is_later & (chars - np.uint8(ord("0")) < 10)).sum(axis=0)
        has_other = (is_later & (chars == ord("," if mark == "." else "."))).any(axis=0)
        has_exponent = (chars | 32 == ord("e")).any(axis=0)
        is_decimal = (marks == 1) & ~has_other & np.isfinite(sizes)
        doubtful = is_decimal & (later_digits == 3) & (sizes >= 1) & (sizes < 1000) & ~has_exponent
        is_near = ~is_decimal & (is_near | ((marks > 0) & (sizes >= 1000)))
        evidence.doubtful += int(doubtful.sum())
        evidence.decimals += int((is_decimal & ~doubtful).sum())
    evidence.nears_thousand |= bool(is_near[:-1].any())  # The last row may be cut short.
    return doubtful
