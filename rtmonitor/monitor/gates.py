"""Gives each row the indices of its last NN interval, and blanks those whose window cannot be trusted."""

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Bytes, Floats, Ints
from ..base.columns import GATE_WINDOWS, Column, Shown
from ..base.compiling import kernel
from ..base.events import CORRECTED, IN_IRREGULAR_RHYTHM, Label
from ..base.records import Memory, Record, array
from ..base.row_layout import LAST_COLUMNS
from ..config.alarms import GateSettings

# Where kernels find these in a row. The shares come last in it, but for `LAST_COLUMNS`.
TIME_S, RR_MS, LABEL, NN_MS = 0, 2, 3, 4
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


class _Windows(Record):
    max_bad_share: float
    restart_gap_s: float
    rows: int
    last_nn_s: float = np.nan
    history: Bytes = array(_HISTORY)
    corrected: Ints = array(len(GATE_WINDOWS))
    bad: Ints = array(len(GATE_WINDOWS))
    latest: Bytes = array(len(GATE_WINDOWS))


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
        if flags[nn_end - 1] & CORRECTED if nn_count[row] else not np.isnan(rr_ms[row]):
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
    by_nn: Floats, nn_count: Ints, flags: Bytes, closed: Bytes, layout: Ints, held: Floats, values: Floats
) -> None:
    nn_end = 0
    for row in range(len(nn_count)):
        nn_end += nn_count[row]
        is_measured = nn_count[row] > 0 and not flags[nn_end - 1] & CORRECTED
        for column in range(len(held)):
            place, window, needs_measured = layout[column, 0], layout[column, 1], layout[column, 2]
            if nn_count[row]:
                held[column] = by_nn[nn_end - 1, column]
            is_blank = closed[row, window] != OPEN or (needs_measured != 0 and not is_measured)
            values[row, place] = np.nan if is_blank else held[column]


class Gates:
    def __init__(self, settings: GateSettings, indices: Sequence[Column], row: Sequence[Column]) -> None:
        self._state = _Windows()
        self._state.max_bad_share, self._state.restart_gap_s = settings.max_bad_share, settings.restart_gap_s
        self._layout = np.array(
            [(row.index(c), GATE_WINDOWS.index(c.gate_beats), c.needs_measured_interval) for c in indices],
            np.int64,
        )
        self._held = np.full(len(indices), np.nan)

    def judge(
        self, values: Floats, nn_count: Ints, flags: Bytes, irregular: Floats
    ) -> tuple[Bytes, list[int]]:
        """Fills in the rows' corrected shares, and adds IN_IRREGULAR_RHYTHM to `flags`.

        Returns each row's gates, and the rows at which the indices must start again.
        """
        closed, restarts = (
            np.empty((len(values), len(GATE_WINDOWS)), np.uint8),
            np.empty(len(values), np.int64),
        )
        restarted = _judge(self._state.memory, values, nn_count, flags, irregular, closed, restarts)
        return closed, restarts[:restarted].tolist() if restarted else []

    def spread(self, by_nn: Floats, nn_count: Ints, flags: Bytes, closed: Bytes, values: Floats) -> None:
        """Fills in the rows' indices. A row that gave no NN interval keeps those of the row before."""
        _spread(by_nn, nn_count, flags, closed, self._layout, self._held, values)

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
