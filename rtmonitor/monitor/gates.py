"""Gives each row the indices of its last NN interval, and blanks those whose window cannot be trusted."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from ..base.arrays import Bytes, Floats, Ints
from ..base.columns import GATE_WINDOWS, Column, Shown
from ..base.compiling import kernel
from ..base.events import CORRECTED, IN_IRREGULAR_RHYTHM, Label
from ..base.records import Memory, Record, array
from ..base.row_layout import LABEL, LAST_COLUMNS, RR_MS, TIME_S
from ..config.alarms import GateSettings
from ..indices.index import Index

SHARE_COLUMNS = tuple(
    Column(f"corrected_{size}", 4, "Corrected", "share", Shown.REPORT_PLOT if size == 256 else Shown.NOWHERE)
    for size in GATE_WINDOWS
)
_FIRST_SHARE = -len(SHARE_COLUMNS) - len(LAST_COLUMNS)
_HISTORY = max(GATE_WINDOWS)
_GOOD, _IRREGULAR, _CORRECTED = range(3)
# What closed a window's gate at a row.
OPEN, TOO_MANY_BAD, NOISY, IRREGULAR = range(4)
_REMARKS = {OPEN: "", NOISY: "poor signal", IRREGULAR: "irregular rhythm"}
# What the layout says of each column of the indices.
_PLACE, _WINDOW, _NEEDS_MEASURED, _FIRST_OF_INDEX, _WIDTH_OF_INDEX = range(5)


class _Windows(Record):
    max_bad_share: float
    restart_gap_s: float
    rows: int  # Since the indices started.
    last_nn_s: float = np.nan
    history: Bytes = array(_HISTORY)  # A ring of the rows' kinds.
    corrected: Ints = array(len(GATE_WINDOWS))
    bad: Ints = array(len(GATE_WINDOWS))  # Corrected, or in an irregular rhythm.
    latest: Bytes = array(len(GATE_WINDOWS))  # The gates of the newest row.


@kernel
def _judge(
    states: Memory[_Windows],
    values: Floats,
    nn_count: Ints,
    flags: Bytes,
    irregular: Floats,
    closed: Bytes,
    restarts: Ints,
) -> int:
    time_s, rr_ms, label = values[:, TIME_S], values[:, RR_MS], values[:, LABEL]
    restarted = 0
    state, nn_end = states[0], 0
    for row in range(len(time_s)):
        if time_s[row] - state.last_nn_s > state.restart_gap_s:
            state.last_nn_s, restarts[restarted] = np.nan, row
            restarted += 1
        if np.isnan(state.last_nn_s) and nn_count[row]:
            state.rows = 0  # The indices start here, and so do their windows.
        kind = _IRREGULAR if irregular[row] else _GOOD
        nn_end += nn_count[row]
        for nn in range(nn_end - nn_count[row], nn_end if irregular[row] else 0):
            flags[nn] |= IN_IRREGULAR_RHYTHM
        if nn_count[row]:
            state.last_nn_s = time_s[row]
        is_mended = nn_count[row] > 0 and flags[nn_end - 1] & CORRECTED != 0
        is_left_out = nn_count[row] == 0 and not np.isnan(rr_ms[row])
        if is_mended or is_left_out:
            kind = _CORRECTED
        for window in range(len(GATE_WINDOWS)):
            size = GATE_WINDOWS[window]
            if state.rows == 0:
                state.corrected[window] = state.bad[window] = 0
            leaving = state.history[(state.rows - size) % _HISTORY] if state.rows >= size else _GOOD
            state.corrected[window] += int(kind == _CORRECTED) - int(leaving == _CORRECTED)
            state.bad[window] += int(kind != _GOOD) - int(leaving != _GOOD)
            length = min(state.rows + 1, size)
            values[row, _FIRST_SHARE + window] = state.corrected[window] / length
            closed[row, window] = TOO_MANY_BAD if state.bad[window] > state.max_bad_share * length else OPEN
            if irregular[row] or label[row] == Label.NOISY.value:
                closed[row, window] = NOISY if label[row] == Label.NOISY.value else IRREGULAR
            state.latest[window] = closed[row, window]
        state.history[state.rows % _HISTORY] = kind
        state.rows += 1
    return restarted


@kernel
def _spread(
    by_index: Floats, nn_count: Ints, flags: Bytes, closed: Bytes, layout: Ints, held: Floats, values: Floats
) -> None:
    nn_end = 0
    for row in range(len(values)):
        nn_end += nn_count[row]
        is_measured = nn_count[row] > 0 and not flags[nn_end - 1] & CORRECTED
        for column in range(len(held)):
            if nn_count[row]:
                first, width = layout[column, _FIRST_OF_INDEX], layout[column, _WIDTH_OF_INDEX]
                held[column] = by_index[first * len(flags) + (nn_end - 1) * width + column - first]
            is_closed = closed[row, layout[column, _WINDOW]] != OPEN
            is_blank = is_closed or (layout[column, _NEEDS_MEASURED] != 0 and not is_measured)
            values[row, layout[column, _PLACE]] = np.nan if is_blank else held[column]


class IndexRows:
    """Room for what each index makes of a block of NN intervals. It is one array, for one kernel to read."""

    def __init__(self, widths: Sequence[int], intervals: int) -> None:
        self.whole = np.empty(intervals * sum(widths))
        self.of_each = [
            self.whole[intervals * (end - width) : intervals * end].reshape(intervals, width)
            for width, end in zip(widths, accumulate(widths), strict=True)
        ]


class Gates:
    def __init__(self, settings: GateSettings, indices: Sequence[Index], row: Sequence[Column]) -> None:
        self._state = _Windows()
        self._state.max_bad_share, self._state.restart_gap_s = settings.max_bad_share, settings.restart_gap_s
        places = {column.name: place for place, column in enumerate(row)}
        layout: list[tuple[int, ...]] = []
        for index in indices:
            first, width = len(layout), len(index.columns)
            for column in index.columns:
                window = GATE_WINDOWS.index(column.gate_beats)
                layout.append((places[column.name], window, column.needs_measured_interval, first, width))
        self._layout = np.array(layout, np.int64)
        self._held = np.full(len(layout), np.nan)

    def judge(
        self, values: Floats, nn_count: Ints, flags: Bytes, irregular: Floats, closed: Bytes, restarts: Ints
    ) -> int:
        """Fills in the rows' corrected shares and their gates in `closed`, and adds IN_IRREGULAR_RHYTHM to `flags`.

        `restarts` gets the rows at which the indices must start again. Returns how many those are.
        """
        return _judge(self._state.memory, values, nn_count, flags, irregular, closed, restarts)

    def spread(
        self, by_index: IndexRows, nn_count: Ints, flags: Bytes, closed: Bytes, values: Floats
    ) -> None:
        """Fills in the rows' indices. A row that gave no NN interval keeps those of the row before."""
        _spread(by_index.whole, nn_count, flags, closed, self._layout, self._held, values)

    def forget(self) -> None:
        self._held[:] = np.nan

    def remarks(self) -> dict[int, str]:
        """For each size of window, why its gate is closed, or nothing."""
        state, remarks = self._state, {}
        for size, closed, bad in zip(GATE_WINDOWS, state.latest.tolist(), state.bad.tolist(), strict=True):
            if closed == TOO_MANY_BAD:
                remarks[size] = f"{100 * bad / min(state.rows, size):.0f} % bad beats"
            else:
                remarks[size] = _REMARKS[closed]
        return remarks
