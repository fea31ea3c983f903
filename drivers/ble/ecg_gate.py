"""Holds back an ECG that keeps breaking off, so that intervals can take over, until it has no more gaps."""

import math

from rtmonitor.base.frequent_gaps import FrequentGaps
from rtmonitor.base.inputs import Gap, Input

from ..live.timeline import Timeline
from .frame_clock import FrameClock
from .packets import EcgFrame

WHOLE_AGAIN_S = 30.0


class EcgGate:
    def __init__(self) -> None:
        self._gaps = FrequentGaps()
        self._trial: FrameClock | None = None
        """Times the frames that are kept back, on an axis of its own, only to find their gaps."""
        self._whole_since_s = math.nan

    def close(self) -> None:
        """Admit no frames until they have come without a gap for WHOLE_AGAIN_S."""
        self._trial, self._gaps, self._whole_since_s = FrameClock(Timeline()), FrequentGaps(), math.nan

    def admits(self, frame: EcgFrame, arrival_s: float) -> bool:
        if self._trial is None:
            return True
        items = self._trial.add(frame, arrival_s)
        if math.isnan(self._whole_since_s) or any(isinstance(item, Gap) for item in items):
            self._whole_since_s = arrival_s
        elif items and arrival_s - self._whole_since_s >= WHOLE_AGAIN_S:
            self._trial = None
        return self._trial is None

    def keeps_breaking(self, items: list[Input]) -> bool:
        """Takes the input that the admitted frames gave. True if it has a gap that is one of many."""
        gaps = [item for item in items if isinstance(item, Gap)]
        for gap in gaps:
            self._gaps.add(gap.time_s)
        return bool(gaps) and not math.isnan(self._gaps.since_s)
