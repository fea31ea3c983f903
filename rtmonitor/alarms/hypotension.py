"""The `hypotension` alarm, which is on under every protocol."""

from collections import deque

from ..base.medians import median
from ..base.pressure import PressureReading
from ..config.alarms import AlarmSettings
from .engine import Engine
from .rule import Cause, Rule

# Fewer pulses than this could all be artefacts.
MIN_READINGS = 3
HYSTERESIS_MMHG = 10.0


def _describe(cause: Cause) -> tuple[float, str]:
    sbp_mmhg = cause.detail + cause.value
    return sbp_mmhg, f"systolic pressure {sbp_mmhg:.1f} mmHg, under {cause.detail:g}"


class Hypotension:
    """It judges the median of the last few seconds' pulses, or a cuff's reading where there are none.

    The two have different limits, so the rule reads how far the pressure lies over the one that applies.
    While the pressure is unknown, the alarm stays as it was.
    """

    def __init__(self, engine: Engine, settings: AlarmSettings) -> None:
        self._engine, self._settings = engine, settings
        self._recent: deque[PressureReading] = deque()
        self._is_clear = True
        self._rule = Rule(
            "hypotension",
            "high",
            _describe,
            below=True,
            raise_at=0.0,
            clear_at=HYSTERESIS_MMHG,
            clear_after_s=settings.clear_delay_s,
        )
        engine.add(self._rule)

    def judge(self, reading: PressureReading, now_s: float) -> None:
        s, recent = self._settings, self._recent
        while recent and recent[0].measured_s < reading.measured_s - s.hypotension_s:
            recent.popleft()
        if not reading.is_spot:
            recent.append(reading)
        if len(recent) >= MIN_READINGS:
            sbp_mmhg, limit_mmhg = median([each.sbp_mmhg for each in recent]), s.hypotension_mmhg
        elif reading.is_spot:
            sbp_mmhg, limit_mmhg = reading.sbp_mmhg, s.cuff_hypotension_mmhg
        else:
            return
        # The rule's last observation holds, so one more that is well clear would change nothing.
        was_clear, self._is_clear = self._is_clear, sbp_mmhg - limit_mmhg >= HYSTERESIS_MMHG
        if not (was_clear and self._is_clear):
            self._engine.observe({self._rule: sbp_mmhg - limit_mmhg}, now_s, details=[limit_mmhg])
