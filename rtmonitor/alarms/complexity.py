"""`complexity_loss`: a fall of the indices from the subject's own resting baseline."""

import math

import numpy as np

from ..arrays import Floats
from ..compiled import kernel
from ..config.alarms import ComplexitySettings
from ..events import Beats
from .engine import Change, Engine, Rule

BASELINE_COLUMNS = ("pfd_64", "pfd_256", "idle", "lle", "hr_bpm", "rmssd_ms", "dfa_alpha1")
MIN_BASELINE_BEATS = 20
MAX_BASELINE_BEATS = 20_000
# An index that adds less than this is left out of the message.
NAMED_SHARE = 0.1
_TITLES = {
    "pfd_64": "PFD (64 beats)",
    "pfd_256": "PFD (256 beats)",
    "idle": "IDLE",
    "lle": "LLE",
    "rmssd_ms": "RMSSD",
}
_RMSSD = list(_TITLES).index("rmssd_ms")


@kernel
def _weigh(
    values: Floats, resting: Floats, drops: Floats, gain: float, smoothed: Floats, scores: Floats
) -> None:
    """Replaces each value by its smoothed fall, as a share of its threshold, and sums the shares of each row."""
    for row in range(len(scores)):
        scores[row], is_complete = np.nan, True
        for index in range(len(drops)):
            value, rest = values[index, row], resting[index]
            share = (math.log(rest / value) if index == _RMSSD else rest - value) / drops[index]
            if not np.isfinite(share):
                smoothed[index] = np.nan
                is_complete &= np.isnan(rest) or drops[index] == 0
            else:
                smoothed[index] = (
                    share if np.isnan(smoothed[index]) else smoothed[index] + gain * (share - smoothed[index])
                )
                scores[row] = smoothed[index] + (0.0 if np.isnan(scores[row]) else scores[row])
            values[index, row] = smoothed[index]
        if not is_complete and scores[row] <= 1:
            scores[row] = np.nan  # An index that is blank has not recovered.


class _Baseline:
    """One column's resting level: its values over `span_s`, from the first that is not empty."""

    def __init__(self, span_s: float) -> None:
        self.band: tuple[float, float, float] | None = None
        """The 10th, 50th and 90th percentiles, once it is complete."""
        self._span_s = span_s
        self._first_s = math.inf
        self._last_s = -math.inf
        self._values: list[float] = []

    def collect(self, time_s: Floats, values: Floats) -> int:
        """Returns the first row that comes after the baseline."""
        for row, (beat_s, value) in enumerate(zip(time_s.tolist(), values.tolist(), strict=True)):
            is_due = beat_s > self._first_s + self._span_s or len(self._values) >= MAX_BASELINE_BEATS
            if is_due and self.close(0.0):
                return row
            if value == value:
                self._first_s, self._last_s = min(self._first_s, beat_s), beat_s
                self._values.append(value)
        return len(values)

    def close(self, min_span_s: float) -> bool:
        if len(self._values) >= MIN_BASELINE_BEATS and self._last_s - self._first_s >= min_span_s:
            ordered = sorted(self._values)
            low, middle, high = (ordered[round(share * (len(ordered) - 1))] for share in (0.1, 0.5, 0.9))
            self.band, self._values = (low, middle, high), []
        return self.band is not None

    def forget_if_open(self) -> None:
        if self.band is None:
            self._first_s, self._values = math.inf, []


class ComplexityAlarm:
    def __init__(self, engine: Engine, settings: ComplexitySettings) -> None:
        self._engine = engine
        self._settings = settings
        s = settings
        self._drops = np.array(
            [s.pfd_64_drop, s.pfd_256_drop, s.idle_drop, s.lle_drop, s.rmssd_log_drop], float
        )
        self._smoothed = np.full(len(_TITLES), np.nan)
        self._resting = self._smoothed.copy()
        # For the message: the shares of the last block's rows, and of the row before it.
        self._shares, self._shares_before, self._rows = (
            self._smoothed[:, None].copy(),
            self._smoothed.copy(),
            1,
        )
        self._at_rest = True
        self._baselines = self._new_baselines()
        rule = Rule(
            "complexity_loss",
            "low",
            self._describe,
            raise_at=1.0,
            clear_at=settings.clear_share,
            raise_after_s=settings.delay_s,
            clear_after_s=settings.clear_delay_s,
        )
        engine.add(rule)

    def _new_baselines(self) -> dict[str, _Baseline]:
        return {name: _Baseline(self._settings.baseline_s) for name in BASELINE_COLUMNS}

    @property
    def bands(self) -> dict[str, tuple[float, float, float]]:
        return {name: baseline.band for name, baseline in self._baselines.items() if baseline.band}

    def remarks(self) -> dict[str, str]:
        is_armed = any(
            drop and self._baselines[name].band for name, drop in zip(_TITLES, self._drops, strict=True)
        )
        return {} if is_armed else {"complexity_loss": "no resting baseline yet"}

    def restart_baseline(self, now_s: float) -> None:
        self._baselines = self._new_baselines()
        self._engine.end("complexity_loss", now_s)

    def set_resting(self, at_rest: bool) -> None:
        """Only rest goes into a baseline. The alarm itself takes no notice of the phase."""
        if self._at_rest and not at_rest:
            for baseline in self._baselines.values():
                baseline.close(self._settings.min_baseline_s)
                baseline.forget_if_open()
        self._at_rest = at_rest

    def rows(self, beats: Beats, seen_s: Floats) -> None:
        first_row = {
            name: baseline.collect(beats["time_s"], beats[name])
            for name, baseline in self._baselines.items()
            if self._at_rest and baseline.band is None
        }
        shares, scores = np.array([beats[name] for name in _TITLES]), np.empty(len(beats))
        for index, name in enumerate(_TITLES):
            band = self._baselines[name].band
            self._resting[index] = band[1] if band else np.nan
            if name in first_row:
                shares[index, : first_row[name]] = np.nan
        self._shares_before[:] = self._smoothed
        _weigh(shares, self._resting, self._drops, 1 / self._settings.smoothing_beats, self._smoothed, scores)
        self._shares, self._rows = shares, self._rows + len(beats)
        numbers = np.arange(self._rows - len(beats), self._rows, dtype=np.float64)
        self._engine.observe({"complexity_loss": scores}, seen_s, detail=numbers)

    def _describe(self, change: Change) -> tuple[float, str]:
        """The value is the change of the index that weighs most, and the message names that one first."""
        rows_back = self._rows - int(change.detail)
        shares = self._shares[:, -rows_back] if rows_back <= self._shares.shape[1] else self._shares_before
        changes, words = [], []
        for index in sorted(np.flatnonzero(shares >= NAMED_SHARE), key=lambda index: -shares[index]):
            fall, rest = float(shares[index] * self._drops[index]), float(self._resting[index])
            changes.append(rest * math.expm1(-fall) if index == _RMSSD else -fall)
            places, unit = (0, " ms") if index == _RMSSD else (3, "")
            words.append(
                f"{list(_TITLES.values())[index]} fell {-changes[-1]:.{places}f} from {rest:.{places}f}{unit}"
            )
        return changes[0], "; ".join(words)
