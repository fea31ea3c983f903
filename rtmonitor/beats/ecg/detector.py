"""The online R-peak detector.

It is causal, its state is of fixed size, and any way of cutting the samples gives the same bits. The
signal's sign, offset and scale do not matter.
"""

import numpy as np

from ...base.arrays import Floats, Samples
from ...base.heartbeat import BEAT_COLUMNS
from ...base.signals import check_rate
from .beat_classifier import FEATURES, BeatClassifierWeights, trained_beat_classifier
from .decimation import Decimator
from .resampling import design_taps, span_of
from .results import BELIEVED, HeartState
from .rhythm_classifier import FRAME_SIZE, RhythmClassifierWeights, trained_rhythm_classifier
from .state import DetectorState
from .stream import run

_NO_SAMPLES = np.empty(0, np.float32)
_NO_CHANGES = np.empty((0, 4))
_NO_LOG = np.empty((0, FEATURES + 1), np.float32)
# Beats are 0.2 s apart, or 0.1 s across a gap, and a run of NaN takes 0.05 s to cause its two changes.
_MOST_PEAKS_HZ = 12
_MOST_CHANGES_HZ = 60
_PACKET_S = 2.0
"""Chunks up to this long share one pair of arrays for their results."""


class Detector:
    """Finds the beats in one lead. `feed` and `interrupt` both return peaks and changes.

    Peaks have a row for each beat, with these columns:

    - POSITION: the fiducial point, as a fractional index into all the samples ever fed; strictly increasing.
    - EMITTED: how many samples had been consumed when the beat was decided.
    - QUALITY: from 0 to 1; under 0.5 the beat is not to be trusted.
    - SHAPE: likeness to the dominant beat, from 0 to 1; under 0.5 it is clearly another. NaN while unknown.
    - AFTER_GAP: 1 for the first beat, and for the first after an interruption or a MISSING stretch.
    - BELIEVED: 0 if this beat may be none, or if one may have been missed just before it.

    `for_breathing` adds the last columns of `FoundBeats`. Unlike the others, they have the signal's sign and scale.

    Changes have a row whenever the `TraceState` or the `HeartState` is new. They start as GOOD and NO_RHYTHM_YET.

    - CONSUMED: how many samples had been consumed.
    - TRACE_STATE, HEART_STATE: the two states from then on.
    - SILENT_S: how much ECG had come since the last evidence of a heartbeat.
    """

    def __init__(
        self,
        rate_hz: float,
        beat_weights: BeatClassifierWeights | None = None,
        rhythm_weights: RhythmClassifierWeights | None = None,
        for_breathing: bool = False,
    ) -> None:
        check_rate(rate_hz)
        self._columns = BEAT_COLUMNS if for_breathing else BELIEVED + 1
        self._state = state = DetectorState()
        self._decimator = Decimator(rate_hz)
        state.resampler.rate_hz = self._rate_hz = float(rate_hz) / self._decimator.factor
        state.resampler.span = span_of(self._rate_hz)
        self._memory = state.memory
        self._packet_room, self._no_peaks = self._room_for(_PACKET_S), np.empty((0, self._columns))
        self._taps = design_taps(self._rate_hz)
        self._beat_weights = (beat_weights or trained_beat_classifier()).memory
        self._rhythm_weights = (rhythm_weights or trained_rhythm_classifier()).memory

    def expect_beats(self) -> HeartState:
        """Say, before the first sample, that the subject's rhythm has been seen by other means."""
        heart = self._state.heart
        heart.state, heart.evidence_step, heart.firm_step = HeartState.UNCONFIRMED_BEAT, 0, 0
        return HeartState.UNCONFIRMED_BEAT

    def feed(self, samples: Samples) -> tuple[Floats, Floats]:
        return self._run(samples, False, _NO_LOG)

    def interrupt(self) -> tuple[Floats, Floats]:
        """Decide what is pending. The next sample does not follow on, but what was learned is kept."""
        return self._run(_NO_SAMPLES, True, _NO_LOG)

    def skip(self, gap_s: float) -> None:
        """After `interrupt`, say how much time passes before the next sample."""
        self._state.resampler.skipped_s += gap_s

    def candidate_features(self, samples: Samples) -> tuple[Samples, Samples]:
        """Feed the samples, and return the features and position of each decision on a candidate. For training."""
        return self._logged(samples, FEATURES)

    def input_frames(self, samples: Samples) -> tuple[Samples, Samples]:
        """Feed the samples, and return the rhythm classifier's input frames and their positions."""
        return self._logged(samples, FRAME_SIZE)

    def _logged(self, samples: Samples, width: int) -> tuple[Samples, Samples]:
        log = np.empty((int(len(samples) / self._rate_hz * 32) + 32, width + 1), np.float32)
        self._run(samples, False, log)
        log = log[: self._state.reporting.logged].copy()
        return log[:, :width], log[:, width]

    def _run(self, samples: Samples, closing: bool, log: Samples) -> tuple[Floats, Floats]:
        is_decimated = self._decimator.factor > 1
        if is_decimated:
            samples = self._decimator.averages(samples)
        duration_s = len(samples) / self._rate_hz
        peaks, changes = self._packet_room if duration_s <= _PACKET_S else self._room_for(duration_s)
        found, changed = run(
            self._memory,
            self._beat_weights,
            self._rhythm_weights,
            self._taps,
            samples,
            closing,
            peaks,
            changes,
            log,
        )
        if is_decimated:
            self._decimator.restore(peaks[:found], changes[:changed], closing)
        return peaks[:found].copy() if found else self._no_peaks, changes[
            :changed
        ].copy() if changed else _NO_CHANGES

    def _room_for(self, duration_s: float) -> tuple[Floats, Floats]:
        """For all the peaks and changes that so much ECG can give."""
        most_peaks, most_changes = (int(duration_s * hz) + 6 for hz in (_MOST_PEAKS_HZ, _MOST_CHANGES_HZ))
        return np.empty((most_peaks, self._columns)), np.empty((most_changes, 4))
