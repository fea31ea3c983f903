"""`complexity_loss`: a fall of an index from the subject's own resting baseline."""

import math

import numpy as np

from ..arrays import Floats
from ..config.alarms import ComplexitySettings
from ..events import Beats
from .engine import Change, Engine, Rule

BASELINE_COLUMNS = ("pfd_64", "pfd_256", "idle", "lle", "hr_bpm", "rmssd_ms", "dfa_alpha1")
MIN_BASELINE_BEATS = 20
MAX_BASELINE_BEATS = 20_000
_TITLES = {"pfd_64": "PFD (64 beats)", "pfd_256": "PFD (256 beats)", "idle": "IDLE", "lle": "LLE"}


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
        self._drops = [(name, drop) for name in _TITLES if (drop := getattr(settings, f"{name}_drop")) > 0]
        self._at_rest = True
        self._baselines = self._new_baselines()
        # The value is the largest fall, each as a multiple of its own threshold.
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
        score, moved = np.full(len(beats), np.nan), np.zeros(len(beats))
        for number, (name, drop) in enumerate(self._drops):
            if band := self._baselines[name].band:
                fall = (band[1] - beats[name]) / drop
                fall[: first_row.get(name, 0)] = np.nan
                score = np.fmax(score, fall)
                moved[score == fall] = number
        self._engine.observe({"complexity_loss": score}, seen_s, detail=moved)

    def _describe(self, change: Change) -> tuple[float, str]:
        name, drop = self._drops[int(change.detail)]
        fall = change.value * drop
        return -fall, f"{_TITLES[name]} is {fall:.3f} under its baseline of {self.bands[name][1]:.3f}"
