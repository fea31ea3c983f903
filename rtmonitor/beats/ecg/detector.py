"""The online R-peak detector.

It is causal, its state is of fixed size, and any way of cutting the samples gives the same bits. The
signal's sign, offset and scale do not matter.
"""

import numpy as np

from ...arrays import Floats, Records, Samples
from ...inputs import check_rate
from .network import trained_weights
from .resampling import design_taps
from .signal import Signal
from .state import AFTER_GAP, EMITTED, FEATURES, POSITION, QUALITY, SHAPE, new_state
from .stream import run

__all__ = ["AFTER_GAP", "EMITTED", "POSITION", "QUALITY", "SHAPE", "Detector", "Signal"]

_NO_SAMPLES = np.empty(0, np.float32)
_NO_LOG = np.empty((0, FEATURES + 1), np.float32)
# Beats are 0.2 s apart, or 0.1 s across a gap, and a run of NaN takes 0.05 s to cause its two changes.
_MOST_PEAKS_HZ = 12
_MOST_CHANGES_HZ = 50


class Detector:
    """Finds the beats in one lead. `feed` and `interrupt` both return peaks and changes.

    Peaks have a row for each beat, with these columns:

    - POSITION: the fiducial point, as a fractional index into all the samples ever fed; strictly increasing.
    - EMITTED: how many samples had been consumed when the beat was decided.
    - QUALITY: from 0 to 1; under 0.5 the beat is not to be trusted.
    - SHAPE: likeness to the dominant beat, from 0 to 1; under 0.5 it is clearly another. NaN while unknown.
    - AFTER_GAP: 1 for the first beat, and for the first after an interruption or a MISSING stretch.

    Changes have a row for each new `Signal`: the samples consumed, and its value. It starts as GOOD.
    """

    def __init__(self, rate_hz: float, weights: Records | None = None) -> None:
        check_rate(rate_hz)
        self._rate_hz = float(rate_hz)
        self._state = new_state(self._rate_hz)
        self._taps = design_taps(self._rate_hz)
        self._weights = trained_weights() if weights is None else weights

    def feed(self, samples: Samples) -> tuple[Floats, Floats]:
        return self._run(samples, False, _NO_LOG)

    def interrupt(self) -> tuple[Floats, Floats]:
        """Decide what is pending. The next sample does not follow on, but what was learned is kept."""
        return self._run(_NO_SAMPLES, True, _NO_LOG)

    def looks(self, samples: Samples) -> tuple[Samples, Samples]:
        """Feed the samples, and return each look's features and position. For training."""
        log = np.empty((int(len(samples) / self._rate_hz * 32) + 32, FEATURES + 1), np.float32)
        self._run(samples, False, log)
        log = log[: self._state["logged"][0]].copy()
        return log[:, :FEATURES], log[:, FEATURES]

    def _run(self, samples: Samples, closing: bool, log: Samples) -> tuple[Floats, Floats]:
        duration_s = len(samples) / self._rate_hz
        peaks = np.empty((int(duration_s * _MOST_PEAKS_HZ) + 6, 5))
        changes = np.empty((int(duration_s * _MOST_CHANGES_HZ) + 4, 2))
        found, changed = run(self._state, self._weights, self._taps, samples, closing, peaks, changes, log)
        return peaks[:found], changes[:changed]
