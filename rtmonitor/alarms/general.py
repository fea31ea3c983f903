"""The alarms that are always on: their table of rules, and what each one is shown."""

import math

import numpy as np

from ..arrays import Floats
from ..beats.ecg.signal import Signal
from ..config.alarms import AlarmSettings
from ..inputs import DeviceStatus, OutputStatus
from .engine import Change, Engine, Rule
from .machine import Stage

# A beat is reported a moment after its R peak; without this a 3.9 s interval would count as asystole.
DETECTION_ALLOWANCE_S = 0.35
# The detector has to learn the signal before its silence means anything.
LEARNING_ALLOWANCE_S = 2.0
# Silence is added up across ECG gaps this short, or a link that drops a frame now and then would hide a pause.
BRIDGED_GAP_S = 2.0
# A backlog is not silence: the wait for the next beat starts no earlier than this share of it before a beat is seen.
MAX_LATE_SHARE = 0.5
BATTERY_HYSTERESIS_PCT = 5.0
NO_CONTACT = -1
_POOR_SIGNAL_CAUSES: dict[int, str] = {
    Signal.NOISY: "noise on the ECG",
    Signal.FLAT: "the ECG is flat: check the patient, then the electrodes",
    Signal.SATURATED: "the ECG is saturated",
    NO_CONTACT: "the strap has no skin contact",
}


class GeneralAlarms:
    def __init__(self, engine: Engine, settings: AlarmSettings) -> None:
        self._engine = engine
        self._settings = settings
        self._has_ecg = False
        self._gap_reason = ""
        self._is_in_gap = self._is_stalled = False
        self._gap_start_s = -math.inf
        self._silence_before_gap_s = -LEARNING_ALLOWANCE_S
        self._bridged_since_s = math.nan
        self._has_beaten = False
        self._signal = Signal.GOOD
        self._contact = True
        self._failed_outputs: dict[str, str] = {}
        engine.add(*self._rules(settings))
        self.expect(has_ecg=False)

    def _rules(self, s: AlarmSettings) -> list[Rule]:
        return [
            Rule("asystole", "high", self._describe_asystole, restarts=True),
            Rule(
                "rapid_oscillation",
                "high",
                lambda _: (None, "the ECG oscillates without distinct beats: check the patient"),
                clear_after_s=s.clear_delay_s,
            ),
            Rule(
                "pause",
                "medium",
                lambda c: (c.value, f"{c.value:.1f} s between two beats"),
                raise_at=s.pause_s,
                clear_at=s.pause_s,
                clear_after_s=s.clear_delay_s,
                restarts=True,
                high_from=s.asystole_s,
            ),
            Rule(
                "bradycardia",
                "medium",
                lambda c: _describe_rate(c, f"under {s.bradycardia_bpm:g}"),
                below=True,
                raise_at=s.bradycardia_bpm,
                clear_at=s.bradycardia_bpm + s.rate_hysteresis_bpm,
                raise_after_s=s.bradycardia_delay_s,
                clear_after_s=s.clear_delay_s,
            ),
            Rule(
                "tachycardia",
                "medium",
                lambda c: _describe_rate(c, f"over {self._engine.get('tachycardia', 'raise_at'):.0f}"),
                raise_at=s.tachycardia_bpm,
                clear_at=s.tachycardia_bpm - s.rate_hysteresis_bpm,
                raise_after_s=s.tachycardia_delay_s,
                clear_after_s=s.clear_delay_s,
            ),
            Rule("irregular_rhythm", "low", lambda _: (None, "irregular rhythm: indices not interpretable")),
            Rule(
                "signal_lost",
                "medium",
                lambda _: (None, self._gap_reason),
                "technical",
                raise_after_s=s.signal_lost_s,
            ),
            Rule(
                "poor_signal",
                "low",
                lambda c: (None, _POOR_SIGNAL_CAUSES[int(c.detail)]),
                "technical",
                raise_after_s=s.poor_signal_s,
                clear_after_s=s.clear_delay_s,
            ),
            Rule(
                "battery_low",
                "low",
                lambda c: (c.value, f"battery at {c.value:.0f} %"),
                "technical",
                below=True,
                raise_at=s.battery_low_pct,
                clear_at=s.battery_low_pct + BATTERY_HYSTERESIS_PCT,
            ),
            Rule(
                "output_down",
                "medium",
                lambda _: (None, "; ".join(f"{name}: {why}" for name, why in self._failed_outputs.items())),
                "technical",
                restarts=True,
            ),
        ]

    def _describe_asystole(self, change: Change) -> tuple[float, str]:
        silence_s = change.time_s - change.since_s
        if self._has_ecg:
            return silence_s, f"no beat in the ECG for {self._settings.asystole_s:g} s"
        return silence_s, "no beats: pause or lost signal"

    def limit_rate(self, tachycardia_bpm: float | None) -> None:
        """A protocol's upper limit for its phase, or None for the general one."""
        limit_bpm = max(tachycardia_bpm or 0, self._settings.tachycardia_bpm)
        self._engine.set(
            "tachycardia", raise_at=limit_bpm, clear_at=limit_bpm - self._settings.rate_hysteresis_bpm
        )

    def expect(self, has_ecg: bool) -> None:
        s = self._settings
        self._has_ecg = has_ecg
        self._wait_s = s.asystole_s + DETECTION_ALLOWANCE_S if has_ecg else s.asystole_without_ecg_s
        self._engine.set("asystole", raise_after_s=self._wait_s)

    def beats(
        self, time_s: Floats, seen_s: Floats, rr_ms: Floats, rate_bpm: Floats, shown_bpm: Floats
    ) -> None:
        silence_s = rr_ms / 1000
        if math.isnan(silence_s[0]) and self._has_beaten:
            silence_s[0] = time_s[0] - self._bridged_since_s
        self._has_beaten, self._bridged_since_s = True, math.nan
        self._engine.observe(
            {"asystole": 1.0, "pause": silence_s, "bradycardia": rate_bpm, "tachycardia": rate_bpm},
            seen_s,
            np.maximum(time_s, seen_s - MAX_LATE_SHARE * self._wait_s),
            shown_bpm,
        )

    @property
    def is_awaiting_beats(self) -> bool:
        return self._engine.get("asystole", "stage") != Stage.QUIET

    def await_beats(self, since_s: float, now_s: float) -> None:
        """Start counting silence, unless it is being counted already."""
        if not self.is_awaiting_beats:
            self._engine.observe({"asystole": 1.0}, now_s, since_s)

    def gap_began(self, start_s: float, now_s: float, reason: str) -> None:
        self._gap_reason, self._gap_start_s, self._is_in_gap = reason, start_s, True
        is_counting = self._engine.get("asystole", "stage") == Stage.PENDING
        self._silence_before_gap_s = start_s - self._engine.get("asystole", "since_s") if is_counting else 0.0
        # Unknown cancels a running delay, but ends no episode: only a beat ends asystole.
        self._engine.observe({"asystole": math.nan, "signal_lost": 1.0}, now_s, start_s)

    def data_began(self, start_s: float, now_s: float) -> None:
        self._is_in_gap = False
        self._engine.observe({"signal_lost": float(self._is_stalled)}, now_s)
        if self._has_ecg:
            is_long_gap = BRIDGED_GAP_S < start_s - self._gap_start_s < math.inf
            self._bridged_since_s = math.nan if is_long_gap else now_s - self._silence_before_gap_s
            self.await_beats(now_s if is_long_gap else self._bridged_since_s, now_s)

    def signal(self, signal: Signal, now_s: float) -> None:
        self._signal = signal
        self._engine.observe({"rapid_oscillation": float(signal == Signal.OSCILLATING)}, now_s)
        self._observe_quality(now_s)

    def device(self, status: DeviceStatus, now_s: float) -> None:
        if status.battery_pct is not None:
            self._engine.observe({"battery_low": float(status.battery_pct)}, now_s)
        was_stalled, self._is_stalled = self._is_stalled, status.state in ("stalled", "failed")
        if self._is_stalled and not self._engine.is_raised("signal_lost"):
            # No ticks will come to run out a delay.
            self._gap_reason = status.detail or status.state
            self._engine.end("signal_lost", now_s)
            self._engine.observe({"signal_lost": 1.0}, now_s, -math.inf)
        elif was_stalled and not self._is_stalled:
            self._engine.observe({"signal_lost": float(self._is_in_gap)}, now_s)
        self._contact = status.contact is not False
        self._observe_quality(now_s)

    def _observe_quality(self, now_s: float) -> None:
        cause = int(self._signal) if self._contact else NO_CONTACT
        self._engine.observe({"poor_signal": float(cause in _POOR_SIGNAL_CAUSES)}, now_s, detail=float(cause))

    def output(self, status: OutputStatus, now_s: float) -> None:
        before = dict(self._failed_outputs)
        if status.ok:
            self._failed_outputs.pop(status.name, None)
        else:
            self._failed_outputs.setdefault(status.name, status.detail)
        if self._failed_outputs != before:
            self._engine.observe({"output_down": float(bool(self._failed_outputs))}, now_s)


def _describe_rate(change: Change, limit: str) -> tuple[float, str]:
    doubt = " (poor signal)" if math.isnan(change.hr_bpm) else ""
    return change.value, f"{change.value:.1f} bpm, {limit}{doubt}"
