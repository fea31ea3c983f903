"""Rows of samples below a header that names the channels, but not always the time before them."""

import re
from itertools import takewhile

import numpy as np

from rtmonitor.base.arrays import Floats
from rtmonitor.base.errors import InputError

from ..table import stamps
from ..table.cells import CellColumn, Cells
from ..table.thousands import ColumnReader
from .signals import Channel

_DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}")
_JUDGED_ROWS = 200


def after_columns(count: int, channels: list[Channel]) -> list[Channel]:
    """With empty places for the time and the date, so that --channel counts columns as in any table."""
    return [Channel("time", "", (), tuple)] * count + channels


def times_in(cells: Cells, index: int) -> Floats:
    column = cells.column(index)
    return stamps.seconds(column) if ":" in column.text(0) else ColumnReader().numbers(column)


def _filled_width(columns: list[CellColumn], row: int) -> int:
    """Up to the row's last cell that is neither empty nor a comment."""
    texts = takewhile(lambda text: not text.startswith("#"), (column.text(row) for column in columns))
    return max((index + 1 for index, text in enumerate(texts) if text), default=0)


def leading_columns(cells: Cells, channels: int, steps: tuple[float, ...]) -> tuple[int, int | None]:
    """How many columns stand before the channels, and which of them is the time.

    A miscount would give each channel its neighbour's name. So the rows' width must agree, or, since the last
    channels may be empty, the time must advance by one of the expected `steps`.
    """
    rows = range(min(len(cells), _JUDGED_ROWS))
    columns = [cells.column(index) for index in range(min(int(cells.widths[0]), channels + 3))]
    width = max(_filled_width(columns, row) for row in rows[:: max(len(rows) // 8, 1)])
    dates = [index for index, column in enumerate(columns[:2]) if _DATE.fullmatch(column.text(0))]
    at = 1 if 0 in dates else 0  # Where a time would stand.
    times = times_in(cells, at)[: len(rows)]
    times = times[np.isfinite(times)]
    is_rising = len(times) > 1 and times[-1] > times[0] and (np.diff(times) < 0).sum() <= 1
    step = (times[-1] - times[0]) / (len(times) - 1) if is_rising else 0.0
    keeps_step = len(times) > 2 and any(abs(step / each - 1) < 0.1 for each in steps)
    has_time = keeps_step or ":" in cells.column(at).text(0) or width > channels + len(dates)
    count = has_time + len(dates)
    if width > count + channels or (width < count + channels and not keeps_step and is_rising):
        raise InputError(
            f"its rows have {width} cells under the names of {channels} channels; export it again"
        )
    if has_time and len(times) > 2 and not (np.diff(times) >= 0).mean() > 0.98:
        raise InputError(
            "its rows have one more cell than there are channels, and it is no time; export it again"
        )
    return count, at if has_time else None
