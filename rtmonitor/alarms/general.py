"""The rules that are always on."""

import math

from ..config.alarms import AlarmSettings
from .rule import Cause, Measure, Rule, says, says_detail

# A beat is reported a moment after its R peak; without this a 3.9 s interval would count as asystole.
DETECTION_ALLOWANCE_S = 0.35
BATTERY_HYSTERESIS_PCT = 5.0
FIBRILLATION = ("rapid_oscillation",)
VENTRICULAR = (*FIBRILLATION, "ventricular_tachycardia")
EMERGENCIES = (*VENTRICULAR, "asystole")


def _fault(name: str) -> Rule:
    return Rule(name, "medium", says_detail, kind="technical", restarts=True)


SUBJECT_CLASH = _fault("subject_clash")
FALLING_BEHIND = Rule("falling_behind", "medium", says_detail, kind="technical", clear_after_s=5.0)
REPORTED_FAULTS = {rule.name: rule for rule in (_fault("output_down"), SUBJECT_CLASH, FALLING_BEHIND)}
"""What the monitor cannot see for itself, and is told by an `OutputStatus`."""
MONITOR_OFFLINE, BROKER_DOWN = _fault("monitor_offline"), _fault("broker_down")
"""Only the central screen raises these."""


def asystole(s: AlarmSettings, has_ecg: bool) -> Rule:
    message = f"no beat in the ECG for {s.asystole_s:g} s" if has_ecg else "no beats: pause or lost signal"
    return Rule(
        "asystole",
        "high",
        lambda cause: (cause.lasted_s, message),
        Measure.SILENCE,
        raise_after_s=s.asystole_s + DETECTION_ALLOWANCE_S if has_ecg else s.asystole_without_ecg_s,
        restarts=True,
        explained_by=FIBRILLATION,
    )


def signal_unreadable(s: AlarmSettings, has_seen_rhythm: bool) -> Rule:
    message = "the signal shows no heartbeat: check the patient, then the electrodes"
    return Rule(
        "signal_unreadable",
        "medium",
        lambda cause: (cause.lasted_s, message if has_seen_rhythm else "no heartbeat found yet"),
        Measure.IS_BLIND,
        kind="technical",
        raise_after_s=s.unreadable_s if has_seen_rhythm else min(s.unreadable_s, s.asystole_without_ecg_s),
        clear_after_s=s.clear_delay_s if has_seen_rhythm else 0.0,
        explained_by=EMERGENCIES,
    )


def _describe_rate(cause: Cause, limit: str) -> tuple[float, str]:
    doubt = " (poor signal)" if math.isnan(cause.hr_bpm) else ""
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


def signal_lost(s: AlarmSettings) -> Rule:
    return Rule(
        "signal_lost",
        "medium",
        says_detail,
        Measure.IS_SIGNAL_LOST,
        kind="technical",
        raise_after_s=s.signal_lost_s,
    )


def general_rules(s: AlarmSettings) -> list[Rule]:
    """Alerts of the same moment come in this order."""
    return [
        Rule(
            "rapid_oscillation",
            "high",
            says("possible ventricular fibrillation or flutter: check the patient"),
            Measure.IS_FIBRILLATING,
            clear_after_s=s.clear_delay_s,
        ),
        Rule(
            "ventricular_tachycardia",
            "high",
            says("a fast run of beats unlike the subject's own: check the patient"),
            Measure.IS_RACING,
            clear_after_s=s.clear_delay_s,
            explained_by=FIBRILLATION,
        ),
        asystole(s, has_ecg=False),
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
        signal_lost(s),
        signal_unreadable(s, has_seen_rhythm=False),
        Rule(
            "poor_signal",
            "low",
            says_detail,
            Measure.IS_SIGNAL_POOR,
            kind="technical",
            raise_after_s=s.poor_signal_s,
            clear_after_s=s.clear_delay_s,
            explained_by=VENTRICULAR,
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
