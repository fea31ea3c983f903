"""What the heart is doing, when edits overrule the detector.

In an ECG it is the detector's state, not the beats, that raises asystole. From an edit until the next untouched
beat, the heart counts as still since the last beat that remains. Noise and ventricular rhythms are not overruled.
"""

import math

from ..beats.ecg.results import HeartState
from .signal_state import SignalState
from .time_axis import TraceChange

_READABLE = (HeartState.BEATING, HeartState.UNCONFIRMED_BEAT, HeartState.SILENT)
_BLIND = (HeartState.NO_RHYTHM_YET, HeartState.HIDDEN)
_HIDING = (HeartState.HIDDEN, HeartState.VENTRICULAR_TACHYCARDIA, HeartState.FIBRILLATION)


class EditedHeart:
    def __init__(self, signal: SignalState) -> None:
        self._signal = signal
        self._detected = self._told = HeartState.NO_RHYTHM_YET
        self._is_overruled = False
        self._last_added_s = -math.inf
        self.was_hidden = False
        """Whether noise or a ventricular rhythm may have hidden a beat since the last one."""

    def amend(self, change: TraceChange) -> TraceChange:
        self._detected = change.heart
        self.was_hidden |= change.heart in _HIDING
        self._is_overruled &= change.heart in _READABLE
        if not self._is_overruled:
            self._told = change.heart
        silent_s = min(change.silent_s, max(change.time_s - self._last_added_s, 0.0))
        return change._replace(heart=self._told, silent_s=silent_s)

    def _tell(self, heart: HeartState, silent_s: float, now_s: float) -> None:
        self._told = heart
        self._signal.change_trace(self._signal.trace, heart, silent_s, now_s)

    def removed(self, last_beat_s: float, now_s: float) -> None:
        if self._detected in _READABLE:
            self._is_overruled = True
            self._tell(HeartState.SILENT, now_s - last_beat_s, now_s)

    def before_beat(self, is_added: bool, now_s: float) -> None:
        if is_added and self._detected in (*_READABLE, *_BLIND):
            self._tell(HeartState.BEATING, 0.0, now_s)
        else:
            self.trust_detector(now_s)

    def trust_detector(self, now_s: float) -> None:
        if self._is_overruled:
            self._is_overruled = False
            self._tell(self._detected, 0.0, now_s)

    def after_beats(self, added_s: float | None, now_s: float) -> None:
        self.was_hidden = self._detected in _HIDING
        if added_s is not None:
            self._last_added_s = added_s
            self.removed(added_s, now_s)
            if self._detected in _BLIND:
                self._tell(self._detected, now_s - added_s, now_s)
