"""The systolic pressure that `hypotension` judges."""

import math
import statistics
from collections import deque

from ..base.pressure import PressureReading
from ..config.alarms import AlarmSettings
from .rule import Measure, Rule

# Fewer pulses than this could all be artefacts.
MIN_READINGS = 3
HYSTERESIS_MMHG = 10.0


def hypotension(s: AlarmSettings) -> Rule:
    return Rule(
        "hypotension",
        "high",
        lambda cause: (
            cause.value,
            f"systolic pressure {cause.value:.0f} mmHg, under {s.hypotension_mmhg:g}",
        ),
        Measure.SBP_MMHG,
        below=True,
        raise_at=s.hypotension_mmhg,
        clear_at=s.hypotension_mmhg + HYSTERESIS_MMHG,
        clear_after_s=s.clear_delay_s,
    )


class SystolicLevel:
    """The median of the last few seconds' pulses, or a cuff's reading where there are none."""

    def __init__(self, settings: AlarmSettings) -> None:
        self._span_s = settings.hypotension_s
        self._recent: deque[PressureReading] = deque()

    def after(self, reading: PressureReading) -> float:
        """NaN if there are too few pulses to tell."""
        recent = self._recent
        while recent and recent[0].measured_s < reading.measured_s - self._span_s:
            recent.popleft()
        if not reading.is_spot:
            recent.append(reading)
        if len(recent) >= MIN_READINGS:
            return statistics.median(each.sbp_mmhg for each in recent)
        return reading.sbp_mmhg if reading.is_spot else math.nan
