"""The point-process NARL model as a streaming index."""

import functools
import math

import numpy as np

from ...base.arrays import Bytes, Floats
from ...base.columns import Column, Shown
from ...config.narl import NarlSettings
from ..index import Index
from .likelihood import TERMS
from .model import Model, model_of
from .outputs import MIN_KS_BEATS
from .recursive import LOG_STRETCH, run_recursive
from .series import MIN_BEATS
from .spectrum import response_table
from .state import REASONS, Status, new_state, ring_capacity
from .windowed import EXPONENTS, RING_COLUMNS, run_windowed

FIXED_COLUMNS = (
    Column("mu_rr_ms", 2, gate_beats=64),
    Column("sigma_rr_ms", 2, gate_beats=64),
    Column("rescaled", 6, gate_beats=64, needs_measured_interval=True),
    Column("idle", 5, "IDLE", "nats/beat", Shown.EVERYWHERE, shown_decimals=3),
    Column("mu_hr_bpm", 2, gate_beats=64),
    Column("sigma_hr_bpm", 2, gate_beats=64),
    Column("ks_distance", 4, "KS", shown=Shown.FIGURE),
    Column("vlf_ms2", 2),
    Column("lf_ms2", 2),
    Column("hf_ms2", 2),
    Column("lf_hf", 3, "LF/HF", shown=Shown.FIGURE | Shown.PHASE_MEAN, shown_decimals=1),
)
# These judge or predict single intervals, so they need not wait for a full window.
_EARLY_COLUMNS = frozenset(
    ("mu_rr_ms", "sigma_rr_ms", "mu_hr_bpm", "sigma_hr_bpm", "rescaled", "ks_distance")
)
_POWER_COLUMNS = ("vlf_ms2", "lf_ms2", "hf_ms2")
_NO_VALUES = np.full((1, 1), np.nan)
_first_state = functools.lru_cache(maxsize=1)(new_state)


class Narl(Index):
    """A row's means and deviations predict the next interval. Its `rescaled` judges the previous row's prediction."""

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
        self.columns = FIXED_COLUMNS + tuple(Column(f"lyapunov_{i + 1}", 5) for i in range(settings.lags))
        self._state = new_state(settings)
        self._table = response_table(settings.laguerre_alpha)
        self._windowed = settings.mode == "windowed"
        capacity = ring_capacity(settings)
        self._ring = np.zeros((capacity, RING_COLUMNS if self._windowed else LOG_STRETCH + settings.lags))
        self._design = np.zeros((TERMS + self._state.n_all_terms, capacity if self._windowed else 0))
        self._between = np.empty((0, EXPONENTS + 1))
        self._last_rows = _NO_VALUES

    def fill(self, nn_ms: Floats, flags: Bytes, rows: Floats) -> None:
        if self._windowed:
            self._update_windowed(nn_ms, flags, rows)
        else:
            run_recursive(self._state.memory, self._ring, self._table, nn_ms, flags, rows)
        if len(rows):
            self._last_rows = rows

    def _update_windowed(self, nn_ms: Floats, flags: Bytes, out: Floats) -> None:
        between = np.empty((self._most_steps(nn_ms), EXPONENTS + self._settings.lags))
        filled = run_windowed(
            self._state.memory, self._ring, self._design, self._table, nn_ms, flags, out, between
        )
        self._between = np.ascontiguousarray(between[:filled, : EXPONENTS + 1])

    def forget(self) -> None:
        """Start on another series. This is much cheaper than a new model."""
        np.asarray(self._state.memory)[:] = _first_state(self._settings).memory
        self._last_rows = _NO_VALUES

    def _most_steps(self, nn_ms: Floats) -> int:
        if self._settings.step_s == 0:
            return 0
        awaited_s = np.minimum(nn_ms[nn_ms > 0] / 1000, self._settings.window_s)
        return math.ceil(float(awaited_s.sum()) / self._settings.step_s) + len(nn_ms)

    def take_between(self) -> Floats:
        """The latest update's estimates between beats: the interval's index, the seconds into it, values."""
        return self._between

    def model(self) -> Model | None:
        """The model as it stands after the latest beat, if it is fitted."""
        return model_of(self._state, self._settings) if self._state.status == Status.FITTED else None

    def remark(self, column: str) -> str:
        if not np.isnan(self._last_rows[-1]).any():
            return ""
        state = self._state
        status = Status(state.status)
        needs_window = column not in _EARLY_COLUMNS
        if status not in (Status.FITTED, Status.TOO_FEW_BEATS):
            return REASONS[status]
        if needs_window and state.elapsed_ms < state.window_ms:
            return f"warming up {state.elapsed_ms // 1000:.0f}/{self._settings.window_s:.0f} s"
        if state.learned < MIN_BEATS:
            return f"warming up {state.learned}/{MIN_BEATS}"
        if status == Status.TOO_FEW_BEATS:
            return REASONS[status]
        if column == "ks_distance" and state.ks_count < MIN_KS_BEATS:
            return f"warming up {state.ks_count}/{MIN_KS_BEATS}"
        if column == "rescaled":
            return "" if state.was_rescaled else "no prediction for this interval"
        if column in (*_POWER_COLUMNS, "lf_hf"):
            powers = dict(zip(_POWER_COLUMNS, state.band_powers, strict=True))
            has_value = not math.isnan(powers[column]) if column in powers else powers["hf_ms2"] > 0
            return "" if has_value else "no spectrum in this band"
        if needs_window and state.held < MIN_BEATS:
            return f"warming up {state.held}/{MIN_BEATS}"
        return ""
