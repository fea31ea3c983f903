"""The rate of one tilt: its rise from the supine rate, as orthostatic tachycardia reads it, and its peak."""

import math

from ...config.settings import Config
from ..sustained_rate import SustainedRate

# Raj et al., CMAJ 194(10), 2022. For younger children there is no criterion.
ADOLESCENT_YEARS = (12, 20)


def rise_limit_bpm(config: Config) -> float:
    """Infinite where there is no criterion."""
    age_years = config.protocol.age_years or math.inf
    if age_years < ADOLESCENT_YEARS[0]:
        return math.inf
    return config.tilt.adolescent_rise_bpm if age_years < ADOLESCENT_YEARS[1] else config.tilt.rise_bpm


def rise_criterion(config: Config) -> str:
    s, limit_bpm = config.tilt, rise_limit_bpm(config)
    rise = (
        f"The rise is to the highest rate that lasted {s.rise_readings_apart_s:g} s "
        f"in the first {s.rise_within_s / 60:g} minutes upright."
    )
    if math.isinf(limit_bpm):
        return f"{rise} Under the age of {ADOLESCENT_YEARS[0]} there is no criterion for it."
    return (
        f"{rise} The criterion is {limit_bpm:g} bpm, from a supine rate taken as at least {s.rise_floor_bpm:g} bpm. "
        "It is orthostatic tachycardia only if the pressure shows no orthostatic hypotension."
    )


class Rise:
    def __init__(self, config: Config, start_s: float, supine_bpm: float) -> None:
        self._settings, self._start_s = config.tilt, start_s
        self.limit_bpm, self.supine_bpm = rise_limit_bpm(config), supine_bpm
        self.counted_from_bpm = max(supine_bpm, config.tilt.rise_floor_bpm)
        """A slow resting rate that rises to an ordinary one is no tachycardia. Unknown stays unknown."""
        self.peak_bpm = math.nan
        self.sustained_bpm = math.nan
        """The highest rate that lasted, within the criterion's time."""
        self.met_s = math.nan

    def follow_peak(self, beat_s: float, steady_bpm: float) -> None:
        is_higher = math.isnan(self.peak_bpm) or steady_bpm > self.peak_bpm
        if is_higher and beat_s >= self._start_s + self._settings.drop_settle_s:
            self.peak_bpm = steady_bpm

    def follow(self, beat_s: float, sustained: SustainedRate) -> float:
        """Returns the rise that the alarm is to read. The summary is made of the same, so the two cannot disagree."""
        s, bpm = self._settings, sustained.bpm
        upright_s = beat_s - sustained.lag_s - self._start_s
        if upright_s < s.rise_readings_apart_s or math.isnan(bpm):
            return math.nan
        rise_bpm = bpm - self.counted_from_bpm
        if upright_s > s.rise_within_s:  # It can still clear the alarm, but no longer raise it.
            return rise_bpm if rise_bpm < self.limit_bpm else math.nan
        if math.isnan(self.sustained_bpm) or bpm > self.sustained_bpm:
            self.sustained_bpm = bpm
        if rise_bpm >= self.limit_bpm and math.isnan(self.met_s):
            self.met_s = beat_s
        return rise_bpm

    @property
    def is_met(self) -> bool | None:
        is_judged = math.isfinite(self.sustained_bpm - self.counted_from_bpm - self.limit_bpm)
        return not math.isnan(self.met_s) if is_judged else None

    def remark(self) -> str:
        floor_bpm = self._settings.rise_floor_bpm
        if math.isnan(self.supine_bpm):
            return "no supine rate"
        if math.isnan(self.sustained_bpm):
            return "too short, or too few beats"
        is_floored = self.supine_bpm < floor_bpm and math.isfinite(self.limit_bpm)
        return f"{self.sustained_bpm - floor_bpm:+z.0f} from {floor_bpm:g} bpm" * is_floored
