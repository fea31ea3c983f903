"""The limits that are always on. The states of the heart and the signal are in `table.py`.

An unknown value clears no rule. So a rate alarm stays raised through a gap or noise, until beats show that the rate has
recovered; a technical alarm rings beside it.
"""

import math

from ..config.alarms import AlarmSettings
from .rule import Cause, Measure, Rule, says, says_detail
from .table import ASYSTOLE_ALARM, VF_ALARM, VT_ALARM

BATTERY_HYSTERESIS_PCT = 5.0
FIBRILLATION = (VF_ALARM.name,)
VENTRICULAR = (*FIBRILLATION, VT_ALARM.name)
EMERGENCIES = (*VENTRICULAR, ASYSTOLE_ALARM.name)


def _fault(name: str) -> Rule:
    return Rule(name, "medium", says_detail, kind="technical", restarts=True)


SUBJECT_CLASH = _fault("subject_clash")
FALLING_BEHIND = Rule("falling_behind", "medium", says_detail, kind="technical", clear_after_s=5.0)
DISK_LOW = Rule("disk_low", "low", says_detail, kind="technical", restarts=True)
POOR_SIGNAL_REMARK = " (poor signal)"
REPORTED_FAULTS = {
    rule.name: rule for rule in (_fault("output_down"), SUBJECT_CLASH, FALLING_BEHIND, DISK_LOW)
}
"""What the monitor cannot see for itself, and is told by an `OutputStatus`."""
MONITOR_OFFLINE, BROKER_DOWN = _fault("monitor_offline"), _fault("broker_down")
"""Only the central screen raises these."""


def _describe_rate(cause: Cause, limit: str) -> tuple[float, str]:
    """The screen shows no rate while most beats are doubtful, and the message then says why."""
    doubt = POOR_SIGNAL_REMARK if math.isnan(cause.hr_bpm) else ""
    return cause.value, f"{cause.value:.1f} bpm, {limit}{doubt}"


def tachycardia(s: AlarmSettings, allowed_bpm: float = 0.0) -> Rule:
    """A protocol may allow a rate over the general limit."""
    limit_bpm = max(allowed_bpm, s.tachycardia_bpm)
    return Rule(
        "tachycardia",
        "medium",
        lambda cause: _describe_rate(cause, f"over {limit_bpm:.0f}"),
        Measure.FAST_RATE_BPM,
        raise_at=limit_bpm,
        clear_at=limit_bpm - s.rate_hysteresis_bpm,
        raise_after_s=s.tachycardia_delay_s,
        clear_after_s=s.clear_delay_s,
        explained_by=EMERGENCIES,
    )


def general_rules(s: AlarmSettings) -> list[Rule]:
    """Alerts of the same moment come in this order."""
    return [
        Rule(
            "pause",
            "medium",
            lambda cause: (cause.value, f"{cause.value:.1f} s between two beats"),
            Measure.INTERVAL_S,
            raise_at=s.pause_s,
            clear_at=s.pause_s,
            clear_after_s=s.clear_delay_s,
            restarts=True,
            high_from=s.asystole_s,
            explained_by=FIBRILLATION,
        ),
        Rule(
            "bradycardia",
            "medium",
            lambda cause: _describe_rate(cause, f"under {s.bradycardia_bpm:g}"),
            Measure.SLOW_RATE_BPM,
            below=True,
            raise_at=s.bradycardia_bpm,
            clear_at=s.bradycardia_bpm + s.rate_hysteresis_bpm,
            raise_after_s=s.bradycardia_delay_s,
            clear_after_s=s.clear_delay_s,
            explained_by=VENTRICULAR,
        ),
        tachycardia(s),
        Rule(
            "irregular_rhythm",
            "low",
            says("irregular rhythm: indices not interpretable"),
            Measure.IS_IRREGULAR,
            explained_by=FIBRILLATION,
        ),
        Rule(
            "battery_low",
            "low",
            lambda cause: (cause.value, f"battery at {cause.value:.0f} %"),
            Measure.BATTERY_PCT,
            kind="technical",
            below=True,
            raise_at=s.battery_low_pct,
            clear_at=s.battery_low_pct + BATTERY_HYSTERESIS_PCT,
        ),
        *REPORTED_FAULTS.values(),
    ]
