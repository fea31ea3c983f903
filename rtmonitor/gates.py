"""Gives each row the indices of its last NN interval, and blanks those whose window cannot be trusted."""

import numpy as np

from .arrays import Bools, Bytes, Floats, Ints, Records
from .compiled import kernel
from .config.alarms import GateSettings
from .events import Column, Label
from .indices.base import CORRECTED, IndexColumn

WINDOWS = (64, 256, 1024)
SHARE_COLUMNS = tuple(Column(f"corrected_{size}", 4) for size in WINDOWS)
_HISTORY = max(WINDOWS)
_GOOD, _IRREGULAR, _CORRECTED = range(3)
_STATE = np.dtype(
    [
        ("rows", "i8"),
        ("last_nn_s", "f8"),
        ("history", "u1", _HISTORY),
        ("corrected", "i8", len(WINDOWS)),
        ("bad", "i8", len(WINDOWS)),
    ]
)
# What closed a window's gate at a row.
OPEN, TOO_MANY_BAD, NOISY, IRREGULAR = range(4)


@kernel
def _judge(
    states: Records,
    time_s: Floats,
    rr_ms: Floats,
    label: Bytes,
    nn_count: Ints,
    flags: Bytes,
    irregular: Floats,
    codes: tuple[int, int],
    limits: tuple[float, float],
    shares: Floats,
    closed: Bytes,
    restarts: Bools,
) -> None:
    state, nn_end = states[0], 0
    (noisy_label, corrected_flag), (max_bad_share, restart_gap_s) = codes, limits
    for row in range(len(time_s)):
        restarts[row] = time_s[row] - state["last_nn_s"] > restart_gap_s
        if restarts[row]:
            state["last_nn_s"] = np.nan
        if np.isnan(state["last_nn_s"]) and nn_count[row]:
            state["rows"] = 0  # The indices start here, and so do their windows.
        kind = _IRREGULAR if irregular[row] else _GOOD
        nn_end += nn_count[row]
        if nn_count[row]:
            state["last_nn_s"] = time_s[row]
        if flags[nn_end - 1] & corrected_flag if nn_count[row] else not np.isnan(rr_ms[row]):
            kind = _CORRECTED
        for window in range(len(WINDOWS)):
            size = WINDOWS[window]
            if state["rows"] == 0:
                state["corrected"][window] = state["bad"][window] = 0
            leaving = state["history"][(state["rows"] - size) % _HISTORY] if state["rows"] >= size else _GOOD
            state["corrected"][window] += int(kind == _CORRECTED) - int(leaving == _CORRECTED)
            state["bad"][window] += int(kind != _GOOD) - int(leaving != _GOOD)
            length = min(state["rows"] + 1, size)
            shares[row, window] = state["corrected"][window] / length
            closed[row, window] = TOO_MANY_BAD if state["bad"][window] > max_bad_share * length else OPEN
            if irregular[row] or label[row] == noisy_label:
                closed[row, window] = NOISY if label[row] == noisy_label else IRREGULAR
        state["history"][state["rows"] % _HISTORY] = kind
        state["rows"] += 1


@kernel
def _spread(by_nn: Floats, nn_count: Ints, closed: Bytes, windows: Ints, held: Floats, out: Floats) -> None:
    nn_end = 0
    for row in range(len(nn_count)):
        nn_end += nn_count[row]
        for column in range(len(held)):
            if nn_count[row]:
                held[column] = by_nn[nn_end - 1, column]
            out[row, column] = np.nan if closed[row, windows[column]] else held[column]


class Gates:
    def __init__(self, settings: GateSettings, columns: tuple[IndexColumn, ...]) -> None:
        self._limits = (float(settings.max_bad_share), float(settings.restart_gap_s))
        self._state = np.zeros(1, _STATE)
        self._state["last_nn_s"] = np.nan
        self._windows = np.array([WINDOWS.index(column.gate_beats) for column in columns], np.int64)
        self._held = np.full(len(columns), np.nan)
        self._latest = np.zeros(len(WINDOWS), np.uint8)

    def judge(
        self, time_s: Floats, rr_ms: Floats, label: Bytes, nn_count: Ints, flags: Bytes, irregular: Floats
    ) -> tuple[Floats, Bytes, Bools]:
        """For each row: its windows' corrected shares, their gates, and whether the indices must start again."""
        shares = np.empty((len(time_s), len(WINDOWS)))
        closed, restarts = np.empty(shares.shape, np.uint8), np.empty(len(time_s), np.bool_)
        rows = (time_s, rr_ms, label, nn_count, flags, irregular)
        _judge(self._state, *rows, (Label.NOISY.value, CORRECTED), self._limits, shares, closed, restarts)
        self._latest[:] = closed[-1]
        return shares, closed, restarts

    def spread(self, by_nn: Floats, nn_count: Ints, closed: Bytes) -> Floats:
        """A row that gave no NN interval keeps the values of the row before."""
        out = np.empty((len(nn_count), len(self._held)))
        _spread(by_nn, nn_count, closed, self._windows, self._held, out)
        return out

    def forget(self) -> None:
        self._held[:] = np.nan

    def remark(self, column: IndexColumn) -> str:
        window = WINDOWS.index(column.gate_beats)
        if self._latest[window] != TOO_MANY_BAD:
            return {NOISY: "poor signal", IRREGULAR: "irregular rhythm"}.get(int(self._latest[window]), "")
        length = min(int(self._state["rows"][0]), column.gate_beats)
        return f"{100 * self._state['bad'][0, window] / length:.0f} % bad beats"
