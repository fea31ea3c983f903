"""The point-process NARL model as a streaming index."""

import numpy as np

from ...arrays import Bytes, Floats
from ...config.narl import NarlSettings
from ...events import Column
from ..base import IndexColumn
from .outputs import MIN_KS_BEATS
from .recursive import LOG_STRETCH, run_recursive
from .series import MIN_BEATS
from .spectrum import response_table
from .state import Status, new_state, ring_capacity

FIXED_COLUMNS = (
    IndexColumn("mu_rr_ms", 2, 64),
    IndexColumn("sigma_rr_ms", 2, 64),
    IndexColumn("rescaled", 6, 64),
    IndexColumn("idle", 5),
    IndexColumn("mu_hr_bpm", 2, 64),
    IndexColumn("sigma_hr_bpm", 2, 64),
    IndexColumn("ks_distance", 4),
    IndexColumn("vlf_ms2", 2),
    IndexColumn("lf_ms2", 2),
    IndexColumn("hf_ms2", 2),
    IndexColumn("lf_hf", 3),
)


class Narl:
    between_columns: tuple[Column, ...] = (
        Column("mu_rr_ms", 2),
        Column("sigma_rr_ms", 2),
        Column("mu_hr_bpm", 2),
        Column("sigma_hr_bpm", 2),
        Column("hazard_hz", 4),
        Column("idle", 5),
    )

    def __init__(self, settings: NarlSettings) -> None:
        self._settings = settings
        self.columns = FIXED_COLUMNS + tuple(
            IndexColumn(f"lyapunov_{i + 1}", 5) for i in range(settings.lags)
        )
        self._states = new_state(settings)
        self._table = response_table(settings.laguerre_alpha, settings.linear_order + 1)
        self._ring = np.zeros((ring_capacity(settings), LOG_STRETCH + settings.lags))

    def update(self, nn_ms: Floats, flags: Bytes) -> Floats:
        out = np.empty((len(nn_ms), len(self.columns)))
        run_recursive(self._states, self._ring, self._table, nn_ms, flags, out)
        return out

    def take_between(self) -> Floats:
        return np.empty((0, 2 + len(self.between_columns)))

    def remark(self, column: str) -> str:
        state = self._states[0]
        if state["status"] == Status.NO_VARIABILITY:
            return "no variability"
        if state["learned"] < MIN_BEATS:
            return f"warming up {state['learned']}/{MIN_BEATS}"
        if column == "ks_distance" and state["ks_count"] < MIN_KS_BEATS:
            return f"warming up {state['ks_count']}/{MIN_KS_BEATS}"
        if state["elapsed_ms"] < state["window_ms"]:
            return f"warming up {state['elapsed_ms'] // 1000:.0f}/{self._settings.window_s:.0f} s"
        return ""
