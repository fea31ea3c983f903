"""The point-process NARL model as a streaming index."""

import math

import numpy as np

from ...arrays import Bytes, Floats
from ...config.narl import NarlSettings
from ...events import Column
from ..base import IndexColumn
from .likelihood import TERMS
from .model import Model, model_of
from .outputs import MIN_KS_BEATS
from .recursive import LOG_STRETCH, run_recursive
from .series import MIN_BEATS
from .spectrum import response_table
from .state import REASONS, Status, new_state, ring_capacity
from .windowed import EXPONENTS, RING_COLUMNS, run_windowed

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
NEXT_BEAT_COLUMNS = frozenset(("mu_rr_ms", "sigma_rr_ms", "mu_hr_bpm", "sigma_hr_bpm"))
BAND_COLUMNS = ("vlf_ms2", "lf_ms2", "hf_ms2")


class Narl:
    """A row's moments are those of the next interval; its `rescaled` judges the row before's prediction."""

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
        self._table = response_table(settings.laguerre_alpha)
        self._windowed = settings.mode == "windowed"
        capacity = ring_capacity(settings)
        self._ring = np.zeros((capacity, RING_COLUMNS if self._windowed else LOG_STRETCH + settings.lags))
        self._design = np.zeros((TERMS + self._states["n_all_terms"][0], capacity if self._windowed else 0))
        self._between = np.empty((0, EXPONENTS + 1))

    def update(self, nn_ms: Floats, flags: Bytes) -> Floats:
        if len(nn_ms) != len(flags):
            raise ValueError(f"{len(nn_ms)} intervals came with {len(flags)} flags")
        out = np.empty((len(nn_ms), len(self.columns)))
        if not self._windowed:
            run_recursive(self._states, self._ring, self._table, nn_ms, flags, out)
            return out
        between = np.empty((self._most_steps(nn_ms), EXPONENTS + self._settings.lags))
        filled = run_windowed(self._states, self._ring, self._design, self._table, nn_ms, flags, out, between)
        self._between = between[:filled, : EXPONENTS + 1]
        return out

    def _most_steps(self, nn_ms: Floats) -> int:
        if self._settings.step_s == 0:
            return 0
        awaited_s = np.minimum(nn_ms[nn_ms > 0] / 1000, self._settings.window_s)
        return math.ceil(float(awaited_s.sum()) / self._settings.step_s) + len(nn_ms)

    def take_between(self) -> Floats:
        """The latest update's estimates between beats: the interval's index, the seconds into it, values."""
        return np.ascontiguousarray(self._between)

    def model(self) -> Model | None:
        """The model as it stands after the latest beat, if it is fitted."""
        return model_of(self._states, self._settings) if self._states["status"][0] == Status.FITTED else None

    def remark(self, column: str) -> str:
        state = self._states[0]
        status = Status(state["status"])
        timed = column not in NEXT_BEAT_COLUMNS and column not in ("rescaled", "ks_distance")
        if status not in (Status.FITTED, Status.TOO_FEW_BEATS):
            return REASONS[status]
        if timed and state["elapsed_ms"] < state["window_ms"]:
            return f"warming up {state['elapsed_ms'] // 1000:.0f}/{self._settings.window_s:.0f} s"
        if state["learned"] < MIN_BEATS:
            return f"warming up {state['learned']}/{MIN_BEATS}"
        if status == Status.TOO_FEW_BEATS:
            return REASONS[status]
        if column == "ks_distance" and state["ks_count"] < MIN_KS_BEATS:
            return f"warming up {state['ks_count']}/{MIN_KS_BEATS}"
        if column == "rescaled":
            return "" if state["was_rescaled"] else "no prediction for this interval"
        if column in (*BAND_COLUMNS, "lf_hf"):
            powers = dict(zip(BAND_COLUMNS, state["band_powers"], strict=True))
            return "no spectrum in this band" if math.isnan(powers.get(column, powers["hf_ms2"])) else ""
        if timed and state["held"] < MIN_BEATS:
            return f"warming up {state['held']}/{MIN_BEATS}"
        return ""
