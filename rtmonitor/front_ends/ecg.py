"""The front end for an ECG. It sees beats, a quiet trace, ventricular rhythms, and the noise that can hide them."""

import math
from typing import TYPE_CHECKING

from ..base.arrays import Floats
from ..base.heartbeat import EMITTED_S, RR_MS, TIME_S, VENTRICULAR, Activity, FoundBeats, Visibility, Witness
from ..base.inputs import Gap
from ..base.signals import RATE_TOLERANCE, EcgChunk
from ..beats.ecg.results import BRIDGED_GAP_S, HeartState, TraceState
from ..config.alarms import AlarmSettings
from .front_end import StreamWriter, WaveformFrontEnd
from .sample_times import SampleTimes

if TYPE_CHECKING:
    from ..beats.ecg.detector import Detector

# A chunk that starts further than this from the end of the last one does not continue it.
MAX_JUMP_SAMPLES = 1.5
# A detector that takes over from another signal has to learn this one before its silence means anything.
LEARNING_S = 2.0
_POOR_TRACE = {
    TraceState.NOISY: "noise on the ECG",
    TraceState.FLAT: "the ECG is flat: check the patient, then the electrodes",
    TraceState.SATURATED: "the ECG is saturated",
}
_ACTIVITY = {
    HeartState.NO_RHYTHM_YET: Activity.NO_RHYTHM_YET,
    HeartState.BEATING: Activity.BEATING,
    HeartState.VENTRICULAR_TACHYCARDIA: Activity.VENTRICULAR_TACHYCARDIA,
    HeartState.FIBRILLATION: Activity.FIBRILLATION,
    HeartState.SILENT: Activity.SILENT,
}
_IN_SIGHT = Visibility.CLEAR, ""
_OUT_OF_SIGHT = {
    HeartState.HIDDEN: (
        Visibility.OBSCURED,
        "the signal shows no heartbeat: check the patient, then the electrodes",
    ),
    HeartState.UNDER_STRIDES: (
        Visibility.OBSCURED,
        "strides hide the heartbeat: check the runner and the strap",
    ),
    HeartState.DEAD_LINE: (Visibility.DEAD_LINE, _POOR_TRACE[TraceState.FLAT]),
}


class EcgFrontEnd(WaveformFrontEnd):
    witness = Witness(sees_quiet_trace=True, delay_s=0.35)

    def __init__(self, stream: StreamWriter, settings: AlarmSettings) -> None:
        super().__init__(stream, settings)
        self._detector: Detector | None = None
        self._design_rate_hz = math.nan
        self._times = SampleTimes()
        self._trace, self._heart = TraceState.GOOD, HeartState.NO_RHYTHM_YET
        self._sight = _IN_SIGHT
        # Silences count from these times, which move on by the length of each gap that is bridged.
        self._evidence_s = math.nan  # The last evidence of a heartbeat.
        self._watched_from_s = math.nan  # Before this, the detector could not have seen one.
        self._pause_start_s = math.nan  # The last beat, from which a pause across a gap is measured.

    @property
    def _end_s(self) -> float:
        return self._times.end_s

    def feed(self, chunk: EcgChunk) -> None:
        self._refuse_earlier(chunk, "ECG")
        suits_detector = abs(chunk.rate_hz / self._design_rate_hz - 1) <= RATE_TOLERANCE
        follows_on = abs(chunk.start_s - self._times.end_s) * chunk.rate_hz <= MAX_JUMP_SAMPLES
        if not (suits_detector and follows_on):
            self._begin_stretch(chunk, suits_detector)
        assert self._detector
        self._times.add(chunk)
        peaks, changes = self._detector.feed(chunk.samples)
        if len(peaks) or len(changes):
            self._write(peaks, changes)
        self._stream.reach(self._times.end_s)

    def stop(self) -> None:
        """What the detector knows would be stale by the time that the ECG returns."""
        self._end_stretch()
        self._design_rate_hz = self._evidence_s = self._pause_start_s = math.nan

    def _end_stretch(self) -> None:
        if self._detector and self.is_flowing:
            self._write(*self._detector.interrupt())
            self._times.end_stretch()

    def _begin_stretch(self, chunk: EcgChunk, suits_detector: bool) -> None:
        if self.is_flowing:
            self.lose(Gap(chunk.start_s))
        if not suits_detector:
            self._start_detector(chunk.rate_hz)
        assert self._detector
        if self._stream.is_in_gap:
            self._detector.skip(chunk.start_s - self._stream.latest.gap_start_s)
        # After missing samples, the gap lasts until the detector sees a real one.
        if self._trace != TraceState.MISSING:
            self._resume(chunk.start_s)
            if not suits_detector and self._stream.has_seen_rhythm:
                self._watched_from_s = self._stream.time_s + LEARNING_S
            self._observe(chunk.start_s)

    def _start_detector(self, rate_hz: float) -> None:
        from ..beats.ecg.detector import Detector  # Work on intervals starts sooner without it.

        self._detector = Detector(rate_hz, for_breathing=True)
        self._design_rate_hz, self._times = rate_hz, SampleTimes()
        self._trace, self._heart = TraceState.GOOD, HeartState.NO_RHYTHM_YET
        if self._stream.has_seen_rhythm:
            self._heart = self._detector.expect_beats()

    def _resume(self, start_s: float) -> None:
        """End a gap. A silence goes on across a short one, and starts afresh after a long one."""
        stream = self._stream
        silent_s = 0.0 if self._heart == HeartState.BEATING else stream.latest.gap_start_s - self._evidence_s
        gap_s = stream.end_gap(start_s)
        stream.reach(start_s)
        is_bridged = gap_s <= BRIDGED_GAP_S and not math.isnan(self._evidence_s)
        if not is_bridged and _ACTIVITY.get(self._heart) in VENTRICULAR:
            self._heart = HeartState.UNCONFIRMED_BEAT  # As the detector will say, with its first sample.
        is_in_pause = is_bridged or silent_s >= self._settings.asystole_s
        self._pause_start_s = self._pause_start_s + gap_s if is_in_pause else math.nan
        self._evidence_s = self._evidence_s + gap_s if is_bridged else stream.time_s
        self._watched_from_s = self._watched_from_s + gap_s if is_bridged else stream.time_s

    def _write(self, peaks: Floats, changes: Floats) -> None:
        """Write the detector's beats and its changes of state to the stream, in the order of their times."""
        self._times.convert(peaks, changes)
        for time_s, trace, heart, silent_s in changes.tolist():
            # A beat that ends a silence comes with that news, but one that is decided at a gap comes before it.
            count = peaks[:, EMITTED_S].searchsorted(
                time_s, "right" if trace == TraceState.MISSING else "left"
            )
            self._write_beats(peaks[:count])
            peaks = peaks[count:]
            self._change(time_s, TraceState(int(trace)), HeartState(int(heart)), silent_s)
        self._write_beats(peaks)

    def _write_beats(self, rows: Floats) -> None:
        if len(rows):
            follows_gap = math.isnan(rows.item(0, RR_MS))
            pause_s = rows.item(0, TIME_S) - self._pause_start_s if follows_gap else math.nan
            self._stream.add_beats(FoundBeats(rows, pause_s))
            self._pause_start_s = self._stream.last_beat_s

    def _change(self, time_s: float, trace: TraceState, heart: HeartState, silent_s: float) -> None:
        was_missing, self._trace = self._trace == TraceState.MISSING, trace
        self._stream.reach(time_s)
        if heart != self._heart:
            self._heart, self._evidence_s = heart, max(self._stream.time_s - silent_s, self._watched_from_s)
        if trace == TraceState.MISSING:
            self._stream.begin_gap(Gap(self._stream.time_s, "samples are missing"), poor_trace="")
            return
        if was_missing:
            self._resume(self._stream.time_s)
        self._observe(time_s)

    def _observe(self, time_s: float) -> None:
        heart = self._heart
        if heart != HeartState.UNCONFIRMED_BEAT:  # Such a beat may be noise, so a hidden heart stays hidden.
            self._sight = _OUT_OF_SIGHT.get(heart, _IN_SIGHT)
        visibility, cause = self._sight
        self._stream.observe(
            time_s,
            poor_trace=_POOR_TRACE.get(self._trace, ""),
            visibility=visibility,
            activity=_ACTIVITY.get(heart, Activity.UNKNOWN),
            evidence_s=self._evidence_s,
            witness=self.witness,
            cause=cause,
        )
