"""What is known of the signal: its kind and quality, its gaps, the device, and how long the heart has been silent."""

import math
from typing import Literal

import numpy as np

from ..alarms.engine import Engine
from ..alarms.general import asystole, signal_lost, signal_unreadable
from ..alarms.rule import Measure, Rule
from ..base.arrays import Floats
from ..base.compiling import kernel
from ..base.inputs import STALLED_STATES, DeviceStatus
from ..beats.ecg.results import HeartState, TraceState
from ..config.alarms import AlarmSettings
from .time_axis import BELIEVED, EMITTED_S, RR_MS, TIME_S

# Silence is added up across ECG gaps this short, or a link that drops a frame now and then would hide a pause.
BRIDGED_GAP_S = 2.0
# A backlog is not silence: the wait for the next beat starts no earlier than this share of it before a beat is seen.
MAX_LATE_SHARE = 0.5
RHYTHM_INTERVALS = 2  # Without an ECG, so many make a rhythm.
_POOR_SIGNAL_CAUSES = {
    TraceState.NOISY: "noise on the ECG",
    TraceState.FLAT: "the ECG is flat: check the patient, then the electrodes",
    TraceState.SATURATED: "the ECG is saturated",
}
# What each state of the heart says of silence. The others leave it unknown, which cancels a delay, but ends no episode.
_SILENCE = {HeartState.SILENT: 1.0, HeartState.VENTRICULAR_TACHYCARDIA: 0.0, HeartState.FIBRILLATION: 0.0}
_BLIND = (HeartState.NO_RHYTHM_YET, HeartState.HIDDEN)


@kernel
def _time_beats(beats: Floats, now_s: float, pause_start_s: float, most_late_s: float, times: Floats) -> None:
    """For each beat: when it is seen, from when its delays count, and its interval if that is believed."""
    for row in range(len(beats)):
        time_s, interval_s = beats[row, TIME_S], beats[row, RR_MS] / 1000
        if row == 0 and np.isnan(interval_s):
            interval_s = time_s - pause_start_s
        times[0, row] = seen_s = max(beats[row, EMITTED_S], now_s)
        times[1, row] = max(time_s, seen_s - most_late_s)
        times[2, row] = np.nan if beats[row, BELIEVED] == 0 else interval_s


class SignalState:
    """It alone holds this state, and tells the alarms of each change."""

    def __init__(self, engine: Engine, settings: AlarmSettings) -> None:
        self._engine, self._settings = engine, settings
        self.kind: Literal["ecg", "rr"] | None = None
        self.device = DeviceStatus("connecting")
        self.trace = TraceState.GOOD
        """The ECG's latest state. It is kept while intervals come in its place."""
        self._heart = HeartState.NO_RHYTHM_YET
        self.has_seen_rhythm = False
        self._first_intervals = 0
        self.last_beat_s = -math.inf
        self.is_in_gap = False
        self.gaps = 0
        self._closed_gaps_s = 0.0
        self._gap_start_s = -math.inf
        self._lost_reason = ""
        self._asystole = asystole(settings, has_ecg=False)
        self._signal_lost = signal_lost(settings)
        self._is_awaiting_intervals = False
        # The ECG's silences begin at these times, which move on by the length of each gap that is bridged.
        self._evidence_s = self._pause_start_s = math.nan
        self._watched_from_s = -math.inf

    @property
    def has_contact(self) -> bool:
        return self.device.contact is not False

    @property
    def _is_stalled(self) -> bool:
        return self.device.state in STALLED_STATES

    @property
    def has_heard_nothing(self) -> bool:
        return not (self.kind or self.is_in_gap or self._is_awaiting_intervals)

    def gaps_s(self, now_s: float) -> float:
        return self._closed_gaps_s + (now_s - self._gap_start_s if self.is_in_gap else 0.0)

    def beats(
        self, beats: Floats, now_s: float
    ) -> tuple[dict[Rule | Measure, Floats | float], Floats, Floats]:
        """Returns what found beats say of pauses and silence, when each is seen, and when its delays start."""
        times, most_late_s = np.empty((3, len(beats))), MAX_LATE_SHARE * self._asystole.raise_after_s
        _time_beats(beats, now_s, self._pause_start_s, most_late_s, times)
        measures: dict[Rule | Measure, Floats | float] = {Measure.INTERVAL_S: times[2]}
        self.last_beat_s = beats.item(-1, TIME_S)
        if self.kind == "ecg":
            self._pause_start_s = self.last_beat_s
            if self._heart == HeartState.BEATING:
                measures[Measure.SILENCE] = 0.0
        elif self.has_seen_rhythm:
            self._is_awaiting_intervals, measures[Measure.SILENCE] = True, 1.0
        else:
            counts = self._first_intervals + self.has_contact * np.arange(1, len(beats) + 1)
            self._first_intervals, is_seen = int(counts[-1]), counts >= RHYTHM_INTERVALS
            self._is_awaiting_intervals, self.has_seen_rhythm = True, bool(is_seen[-1])
            measures[Measure.SILENCE], measures[Measure.IS_BLIND] = np.array([is_seen, ~is_seen], float)
        return measures, times[0], times[1]

    def begin_gap(self, start_s: float, now_s: float, reason: str) -> None:
        if not self.is_in_gap:
            self.is_in_gap, self._gap_start_s, self.gaps = True, start_s, self.gaps + 1
        self._is_awaiting_intervals, self._lost_reason = False, reason
        self._engine.observe({Measure.SILENCE: math.nan, Measure.IS_BLIND: math.nan}, now_s)
        self._engine.observe({Measure.IS_SIGNAL_LOST: 1.0}, now_s, self._gap_start_s, details=[reason])

    def begin_data(self, kind: Literal["ecg", "rr"], start_s: float, now_s: float) -> None:
        gap_s = max(start_s - self._gap_start_s, 0.0) if self.is_in_gap else 0.0
        self._closed_gaps_s += gap_s
        goes_on = self.kind == kind == "ecg"
        is_bridged = goes_on and gap_s <= BRIDGED_GAP_S
        is_in_pause = is_bridged or (goes_on and self._engine.is_raised(self._asystole))
        self._pause_start_s = self._pause_start_s + gap_s if is_in_pause else math.nan
        self._evidence_s = self._evidence_s + gap_s if is_bridged else now_s
        self._watched_from_s = self._watched_from_s + gap_s if is_bridged else now_s
        if self.kind == "ecg" and kind == "rr":
            self._engine.observe({Measure.IS_RACING: 0.0, Measure.IS_FIBRILLATING: 0.0}, now_s)
        self.kind, self.is_in_gap = kind, False
        self._observe_trace(now_s)
        self._expect(has_ecg=kind == "ecg")
        self._observe_loss(now_s)
        if kind == "ecg":
            self._is_awaiting_intervals = False
            self._observe_heart(now_s)
        elif self.has_seen_rhythm:
            self._engine.observe({Measure.IS_BLIND: 0.0}, now_s)

    def change_trace(self, trace: TraceState, heart: HeartState, silent_s: float, now_s: float) -> None:
        if trace != self.trace:
            self.trace = trace
            self._observe_trace(now_s)
        if heart != self._heart:
            self._heart, self._evidence_s = heart, max(now_s - silent_s, self._watched_from_s)
            self.has_seen_rhythm |= heart != HeartState.NO_RHYTHM_YET
            if heart == HeartState.BEATING and silent_s:
                self._engine.observe({Measure.SILENCE: 0.0}, now_s)
            self._observe_heart(now_s)

    def change_device(self, status: DeviceStatus, now_s: float, is_ecg_running: bool) -> None:
        was_stalled, was_waiting = self._is_stalled, _promises_intervals(self.device)
        self.device = status
        if status.battery_pct is not None:
            self._engine.observe({Measure.BATTERY_PCT: float(status.battery_pct)}, now_s)
        if self._is_stalled:
            self._lost_reason = status.detail or status.state
            self._engine.raise_at_once(self._signal_lost, now_s, self._lost_reason)
        elif was_stalled:
            self._observe_loss(now_s)
        self._observe_trace(now_s)
        # A strap that is connected and sends no interval may be on a stopped heart.
        if _promises_intervals(status) and not was_waiting and not is_ecg_running:
            self._expect(has_ecg=False)
            if not (self._is_awaiting_intervals or self._engine.is_raised(self._asystole)):
                self._is_awaiting_intervals = True
                self._engine.observe(
                    {Measure.SILENCE if self.has_seen_rhythm else Measure.IS_BLIND: 1.0}, now_s
                )

    def _expect(self, has_ecg: bool) -> None:
        self._asystole = asystole(self._settings, has_ecg)
        self._engine.revise(self._asystole)
        self._engine.revise(signal_unreadable(self._settings, self.has_seen_rhythm))

    def _observe_heart(self, now_s: float) -> None:
        engine, heart = self._engine, self._heart
        is_racing, is_fibrillating = (
            float(heart == HeartState.VENTRICULAR_TACHYCARDIA),
            float(heart == HeartState.FIBRILLATION),
        )
        engine.observe({Measure.IS_RACING: is_racing, Measure.IS_FIBRILLATING: is_fibrillating}, now_s)
        # Another yes would restart an episode of asystole.
        if heart != HeartState.SILENT or not engine.is_raised(self._asystole):
            engine.observe({Measure.SILENCE: _SILENCE.get(heart, math.nan)}, now_s, self._evidence_s)
        if heart in _BLIND:
            engine.revise(signal_unreadable(self._settings, self.has_seen_rhythm))
            engine.observe({Measure.IS_BLIND: 1.0}, now_s, self._evidence_s)
        elif heart != HeartState.UNCONFIRMED_BEAT:
            engine.observe({Measure.IS_BLIND: 0.0}, now_s)

    def _observe_loss(self, now_s: float) -> None:
        is_lost = self.is_in_gap or self._is_stalled
        self._engine.observe({Measure.IS_SIGNAL_LOST: float(is_lost)}, now_s, details=[self._lost_reason])

    def _observe_trace(self, now_s: float) -> None:
        trace = self.trace if self.kind == "ecg" else TraceState.GOOD
        cause = _POOR_SIGNAL_CAUSES.get(trace) if self.has_contact else "the strap has no skin contact"
        self._engine.observe({Measure.IS_SIGNAL_POOR: float(bool(cause))}, now_s, details=[cause])


def _promises_intervals(device: DeviceStatus) -> bool:
    return device.state == "connected" and device.kind != "ecg"
