"""What the pulses say against the heart's own signal.

- Clear pulses show that a silence or a long interval is that signal's fault. It then rings as a technical alarm.
- A pressure that runs off with no pulse shows that the heart has stopped, whatever passes for beats meanwhile.
  Only a clean ECG of the subject's own beats outweighs that, and then the pressure's alarm rings at once.
- A wave that cannot be read says nothing about the heart, and no pulse overrules a ventricular rhythm.
"""

import math
from dataclasses import replace

from ...base.heartbeat import (
    BELIEVED,
    MIN_QUALITY,
    MIN_SHAPE,
    QUALITY,
    RR_MS,
    SHAPE,
    TIME_S,
    VENTRICULAR,
    Activity,
    FoundBeats,
    Observation,
    Visibility,
)
from ...beats.pulse.results import WaveState
from ...config.alarms import AlarmSettings
from .clear_pulses import TRANSIT_S, ClearPulses
from .evidence import FAULTS, PULSES, Pulse, WaveChange

CONTRADICTED = (
    "the pulses go on steadily, but the heart's own signal does not show them: check the electrodes"
)
NO_PULSE = "no pulse although the ECG shows beats: check the patient, then the cuff"
# The heart's own signal has reported a pause if it is no more than this shorter than that of the pulses.
SAME_PAUSE_S = 1.0
# An interval is regular if it is within this share of the one before.
REGULAR_SHARE = 0.2


class Testimony:
    def __init__(self, settings: AlarmSettings) -> None:
        self.state: WaveState | None = None
        """None while there are only a cuff's readings."""
        self.doubt_ends_s = math.inf
        """Until then the heart's signal counts as poor. It is infinite without a doubt, and the caller resets it."""
        self._settings, self._slow_s = settings, 60 / settings.bradycardia_bpm
        self._pulses = ClearPulses(self._slow_s)
        self._last_beat_s, self._last_interval_s = -math.inf, 0.0
        # The first beats of the present runs: of clean beats of the subject's own shape, and of regular ones.
        self._own_beats_since_s = self._regular_since_s = math.inf
        # What the heart's own signal has shown since the pulses stopped.
        self._own_pause_s, self._was_ventricular = 0.0, False
        self._unreported_pause_s = 0.0
        """A pulseless silence that has ended, until a beat carries it."""

    def take(self, evidence: Pulse | WaveChange) -> None:
        if isinstance(evidence, Pulse):
            since_last_s = evidence.upstroke_s - self._pulses.last_s
            self._unreported_pause_s = min(self._unreported_pause_s, since_last_s)
            self._pulses.add(evidence)
            return
        if self.state is WaveState.PULSELESS:
            if not (self._was_leak(evidence) or self._has_own_beats or self._was_ventricular):
                self._unreported_pause_s = evidence.time_s - self._pulses.last_s
        elif evidence.state is WaveState.RUNNING_OFF:
            self._own_pause_s, self._was_ventricular = 0.0, False
        self.state = evidence.state

    def _was_leak(self, end: WaveChange) -> bool:
        """A run-off that ends in a fault, while the rhythm never changed, was a cuff that emptied."""
        is_beating = end.time_s - self._last_beat_s < self._settings.pause_s
        return end.state in FAULTS and is_beating and self._regular_since_s <= self._pulses.last_s

    @property
    def _has_own_beats(self) -> bool:
        """Whether a clean ECG has shown them, none late, all the time since the last pulse."""
        return self._own_beats_since_s <= self._pulses.last_s < self._last_beat_s

    def judge_observation(self, seen: Observation) -> Observation:
        """What is observed once the pulses are counted in."""
        if self.state is None:
            return seen
        self._was_ventricular |= seen.activity in VENTRICULAR
        seen = replace(seen, pressure_fault=FAULTS.get(self.state, ""))
        if self.state is WaveState.PULSELESS and seen.activity not in VENTRICULAR:
            seen = self._without_pulse(seen)
        elif seen.activity is Activity.SILENT:
            seen = self._silence(seen)
        return replace(seen, poor_signal=seen.poor_signal or CONTRADICTED * (self.doubt_ends_s < math.inf))

    def _without_pulse(self, seen: Observation) -> Observation:
        """The pulses have stopped: the heart is silent since the last one, unless a clean ECG says otherwise."""
        if seen.activity is Activity.BEATING and self._has_own_beats:
            return replace(seen, pressure_fault=NO_PULSE, lacks_pulse=True)
        is_quiet = seen.activity is Activity.SILENT and seen.witness.sees_quiet_trace
        if is_quiet and seen.evidence_s <= self._pulses.last_s:
            return self._silence(seen)
        return replace(
            seen,
            visibility=Visibility.NO_DATA if seen.visibility is Visibility.NO_DATA else Visibility.CLEAR,
            activity=Activity.SILENT,
            evidence_s=self._pulses.last_s,
            witness=PULSES,
        )

    def _silence(self, seen: Observation) -> Observation:
        """The heart's own signal is silent. Pulses that go on overrule it, and any that came shorten it."""
        pulse_s = self._pulses.reassuring_s
        if pulse_s <= seen.evidence_s + TRANSIT_S:  # The last beat's own pulse is no further evidence.
            return seen
        if self.state is WaveState.PULSING and pulse_s == self._pulses.last_s:
            return _hidden(seen)
        return replace(seen, evidence_s=pulse_s)

    def judge_beat(self, beat: FoundBeats, seen: Observation, now_s: float) -> FoundBeats:
        """One beat, as far as the pulses bear it out. `seen` is what its own signal last observed."""
        row = beat.rows[0].tolist()
        time_s, interval_s = row[TIME_S], row[RR_MS] / 1000
        is_own = row[QUALITY] >= MIN_QUALITY and row[SHAPE] >= MIN_SHAPE
        self._follow_runs(time_s, interval_s, is_own)
        is_pause = interval_s >= self._settings.pause_s and row[BELIEVED] != 0
        self._own_pause_s = max(self._own_pause_s, interval_s if is_pause else 0.0)
        if interval_s > self._slow_s:
            beat = self._without_missed_beats(beat, time_s, interval_s, now_s)
        self._last_interval_s = interval_s
        if self.state is WaveState.PULSELESS:
            is_borne_out = is_pause or is_own or seen.activity in VENTRICULAR
            return beat if is_borne_out else _doubted(beat, QUALITY, BELIEVED)
        pause_s, self._unreported_pause_s = self._unreported_pause_s, 0.0
        return replace(beat, pause_s=pause_s) if pause_s > self._own_pause_s + SAME_PAUSE_S else beat

    def _follow_runs(self, time_s: float, interval_s: float, is_own: bool) -> None:
        is_steady = is_own and interval_s <= self._slow_s
        self._own_beats_since_s = min(self._own_beats_since_s, time_s) if is_steady else math.inf
        is_regular = abs(interval_s - self._last_interval_s) < REGULAR_SHARE * interval_s
        self._regular_since_s = min(self._regular_since_s, time_s) if is_regular else math.inf
        self._last_beat_s = time_s

    def _without_missed_beats(
        self, beat: FoundBeats, time_s: float, interval_s: float, now_s: float
    ) -> FoundBeats:
        """An interval is only as long as its longest stretch without a clear pulse."""
        longest_s = self._pulses.longest_stretch_s(time_s - interval_s, time_s)
        if longest_s is None:
            return beat
        if interval_s >= self._settings.pause_s or interval_s + self._last_interval_s > 2 * self._slow_s:
            # It would have rung `pause` or `bradycardia`, so the doubt must last until `poor_signal` rings instead.
            self.doubt_ends_s = now_s + self._settings.poor_signal_s + 1
        return _doubted(beat, BELIEVED) if longest_s <= self._slow_s else replace(beat, pause_s=longest_s)


def _hidden(seen: Observation) -> Observation:
    """The same, with the heart out of its own signal's sight. A gap stays a gap."""
    return replace(
        seen,
        visibility=Visibility.NO_DATA if seen.visibility is Visibility.NO_DATA else Visibility.OBSCURED,
        activity=Activity.UNKNOWN,
        cause=seen.cause if seen.visibility is Visibility.NO_DATA else CONTRADICTED,
        poor_signal=seen.poor_signal or CONTRADICTED,
    )


def _doubted(beat: FoundBeats, *columns: int) -> FoundBeats:
    """A copy, with these columns set to 0."""
    rows = beat.rows.copy()
    rows[0, list(columns)] = 0
    return FoundBeats(rows)
