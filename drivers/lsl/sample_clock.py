"""Times samples by count, and takes their true rate and their gaps from stamps that cannot be trusted.

A bridge stamps samples when they reach it, so a stamp is the true time plus a delay of up to a whole burst.
The least delayed sample of each short window is a point, and a line through the points gives the rate.
Samples that fall behind that line are held: a stalled link catches up, and one that lost data never does.
"""

import statistics
from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rtmonitor.base.arrays import Floats, Samples
from rtmonitor.base.inputs import Input
from rtmonitor.base.signals import ECG, MAX_RATE_HZ, MIN_RATE_HZ, is_ecg_rate

from ..live.timeline import Timeline

WINDOW_S = 0.4
FIT_POINTS = 240
LEVEL_POINTS = 5
"""A piece's lateness is judged against so many of the newest points."""
REFIT_EVERY = 8
PIECE_STEP_S = 0.02
"""Where the stamps step further than this from the period, a new burst, or piece, begins."""
# A nominal rate is usually right to within the first share. It is dropped if the stamps differ by the second.
NOMINAL_SPREAD, NOMINAL_WRONG = 0.015, 0.12
ROUGH_STEPS, SURE_STEPS = 4, 7
"""The steps between points that are needed to replace the nominal rate, and to settle on a rate."""
SETTLED_ERROR = 0.003
FIRST_JITTER_S = 0.05
MIN_TOLERANCE_S, MAX_TOLERANCE_S, TOLERANCE_JITTERS = 0.02, 0.4, 6
CONFIRM_S, MAX_HOLD_S = 0.3, 2.0
"""Late samples follow a loss if they stay equally late for the first. None is held for longer than the second."""
MAX_HELD_SAMPLES = 1 << 16
MAX_BURST_S = 1.0


@dataclass(slots=True)
class _Point:
    count: int
    stamp_s: float
    stretch: int | None
    """The unbroken stretch that it lies in; None if it was too late to trust."""


@dataclass(slots=True)
class _Piece:
    samples: Samples
    count: int
    """Samples so far, up to its end."""
    stamp_s: float


class _Line(NamedTuple):
    """Stamps against counts of samples, by least squares."""

    slope_s: float
    leverage: float
    """The sum of the squared, centred counts."""
    squares: float
    """The sum of the squared residuals."""
    freedom: int

    def jitter_variance(self, prior_weight: float) -> float:
        """Of the stamps about the line. While there are few points, it is drawn towards FIRST_JITTER_S."""
        weight = prior_weight * (1 / (1 + self.freedom))
        return (self.squares + weight * FIRST_JITTER_S**2) / (self.freedom + weight)


def _line_through(points: list[_Point]) -> _Line | None:
    """One slope through all stretches, each at its own level. None if there are too few points."""
    _, stretches = np.unique([point.stretch or 0 for point in points], return_inverse=True)
    sizes = np.bincount(stretches)
    if (freedom := len(points) - len(sizes) - 1) < 0:
        return None
    counts, stamps_s = (
        values - (np.bincount(stretches, values) / sizes)[stretches]
        for values in np.array([(point.count, point.stamp_s) for point in points]).T
    )
    leverage = float(counts @ counts)
    slope_s = float(counts @ stamps_s) / leverage
    return _Line(slope_s, leverage, float(np.sum((stamps_s - slope_s * counts) ** 2)), freedom)


class SampleClock:
    def __init__(self, timeline: Timeline, nominal_hz: float) -> None:
        self.problem = ""
        """Why the measured rate cannot be used, if so."""
        self._timeline = timeline
        self._nominal_s = 1 / nominal_hz if nominal_hz > 0 else 0.0
        self._prior_s = self._period_s = self._nominal_s
        self._calibrated = self.is_settled = False
        self._tolerance_s = TOLERANCE_JITTERS * FIRST_JITTER_S
        self._count = self._stretch = self._windows = 0
        self._window_s = -np.inf
        self._points: deque[_Point] = deque(maxlen=FIT_POINTS)
        self._level: deque[_Point] = deque(maxlen=LEVEL_POINTS)
        self._held: list[_Piece] = []
        self._best_lateness_s = 0.0
        self._best_index = 0
        """That of the held piece which is least late."""

    @property
    def rate_hz(self) -> float | None:
        return 1 / self._period_s if self._calibrated else None

    def add(self, samples: Samples, stamps_s: Floats) -> list[Input]:
        breaks = np.flatnonzero(np.abs(np.diff(stamps_s) - self._period_s) > PIECE_STEP_S) + 1
        items: list[Input] = []
        for start, end in pairwise([0, *breaks.tolist(), len(samples)]):
            self._count += end - start
            piece = _Piece(samples[start:end], self._count, float(stamps_s[end - 1]))
            items += self._place(piece) if self._calibrated else self._calibrate(piece)
        return items

    def cut(self, reason: str) -> list[Input]:
        self._held = []
        self._window_s = -np.inf
        self._new_stretch()
        if not self._calibrated:
            self._points.clear()
        return self._timeline.cut(reason)

    def _calibrate(self, piece: _Piece) -> list[Input]:
        """Hold the first samples until the stamps have confirmed the nominal rate or shown another."""
        self._held.append(piece)
        if piece.count - self._held[0].count > MAX_HELD_SAMPLES:
            self.problem = "the stream's stamps do not advance; have the sender stamp its samples in seconds"
            return self.cut(self.problem)
        if not self._mark(piece, None) or not (steps_s := self._steps_s()):
            return []
        self._prior_s = self._period_s = self._rough_period_s(steps_s)
        if self._period_s != self._nominal_s and len(steps_s) < ROUGH_STEPS:
            return []
        if not self._is_usable():
            return self.cut(self.problem)
        held, self._held, self._calibrated, self._window_s = self._held, [], True, -np.inf
        self._points.clear()
        return [item for each in held for item in self._place(each)]

    def _place(self, piece: _Piece) -> list[Input]:
        """Release a piece that is on time. Hold a late one, until the link catches up or a loss is certain."""
        lateness_s = self._lateness_s(piece)
        if lateness_s < -self._tolerance_s:
            # Data cannot come early, so it was the line that was late.
            self._new_stretch()
        if lateness_s <= self._tolerance_s:
            self._mark(piece, self._stretch)
            return self._release(piece)
        self._mark(piece, None)
        if not self._held or lateness_s < self._best_lateness_s - self._tolerance_s / 2:
            self._best_lateness_s, self._best_index = lateness_s, len(self._held)
        best = self._held[self._best_index] if self._best_index < len(self._held) else piece
        waited_s = piece.stamp_s - best.stamp_s
        stays_late = waited_s > CONFIRM_S and lateness_s < self._best_lateness_s + self._tolerance_s
        if not stays_late and waited_s < MAX_HOLD_S and piece.count - best.count < MAX_HELD_SAMPLES:
            self._held.append(piece)
            return []
        # What came while the link was catching up may lie on either side of the loss.
        is_mixed = len(best.samples) * self._period_s > MAX_BURST_S
        self._held = self._held[self._best_index + is_mixed :] if stays_late else []
        self._new_stretch()
        self._mark(piece, self._stretch)
        return self._timeline.cut("lost samples") + self._release(piece)

    def _release(self, piece: _Piece) -> list[Input]:
        held, self._held = self._held, []
        if not self._is_usable():
            return self._timeline.cut(self.problem)
        samples = np.concatenate([each.samples for each in (*held, piece)]) if held else piece.samples
        if self._timeline.flowing:
            last_s = piece.stamp_s - self._lateness_s(piece)
        else:
            last_s = min(
                each.stamp_s + (piece.count - each.count) * self._period_s for each in (*held, piece)
            )
        return [self._timeline.samples(samples, self._period_s, last_s + self._period_s)]

    def _lateness_s(self, piece: _Piece) -> float:
        points = list(self._level)
        # The newest point's window is still open, so a better sample may yet replace it.
        lateness_s = [
            piece.stamp_s - point.stamp_s - (piece.count - point.count) * self._period_s
            for point in points[:-1] or points
        ]
        return statistics.median_high(lateness_s) if lateness_s else 0.0

    def _mark(self, piece: _Piece, stretch: int | None) -> bool:
        """Let a piece's end stand for its window, if it is the least delayed. True if it opens one."""
        opens = piece.stamp_s - self._window_s >= WINDOW_S
        if opens:
            self._window_s = piece.stamp_s
            self._points.append(_Point(piece.count, piece.stamp_s, stretch))
            self._windows += 1
            if self._calibrated and (not self.is_settled or self._windows % REFIT_EVERY == 0):
                self._fit()
        point = self._points[-1]
        is_earlier = piece.stamp_s - point.stamp_s <= (piece.count - point.count) * self._period_s
        if is_earlier or not self._period_s or (stretch is not None and stretch != point.stretch):
            point.count, point.stamp_s, point.stretch = piece.count, piece.stamp_s, stretch
        if point.stretch is not None and (not self._level or self._level[-1] is not point):
            self._level.append(point)
        return opens

    def _new_stretch(self) -> None:
        self._stretch += 1
        self._level.clear()

    def _steps_s(self) -> list[float]:
        closed = list(self._points)[:-1]
        steps_s = ((new.stamp_s - old.stamp_s) / (new.count - old.count) for old, new in pairwise(closed))
        return [step_s for step_s in steps_s if step_s > 0]

    def _rough_period_s(self, steps_s: list[float]) -> float:
        # A step across a loss is far longer than the rest; in the mean of those, the jitter cancels.
        usual_s = statistics.median_low(steps_s)
        period_s = statistics.fmean(step_s for step_s in steps_s if 1 / 1.5 < step_s / usual_s < 1.5)
        return self._nominal_s if abs(self._nominal_s / period_s - 1) < NOMINAL_WRONG else period_s

    def _fit(self) -> None:
        """The period is the slope through the points, drawn towards the prior period while that slope is unsure."""
        if not self.is_settled and len(steps_s := self._steps_s()) >= SURE_STEPS:
            self._prior_s = self._period_s = self._rough_period_s(steps_s)
        line = _line_through([point for point in list(self._points)[:-1] if point.stretch is not None])
        if line is None:
            return
        if not self.is_settled and abs(line.slope_s / self._prior_s - 1) > NOMINAL_WRONG:
            # It rests on a few stalled points, and no later point would join a line so wrong and mend it.
            return
        slope_variance = line.jitter_variance(prior_weight=1) / line.leverage
        surprise = (line.slope_s - self._prior_s) ** 2 - 4 * slope_variance
        prior_variance = max((NOMINAL_SPREAD * self._prior_s) ** 2, surprise)
        weight = prior_variance / (prior_variance + slope_variance)
        self._period_s = max(self._prior_s + weight * (line.slope_s - self._prior_s), 1e-9)
        if slope_variance < (SETTLED_ERROR * line.slope_s) ** 2 and line.freedom >= SURE_STEPS:
            self.is_settled, self._prior_s = True, self._period_s
        jitter_s = line.jitter_variance(prior_weight=8) ** 0.5
        floor_s = max(MIN_TOLERANCE_S, 2.5 * self._period_s)
        self._tolerance_s = min(max(TOLERANCE_JITTERS * jitter_s, floor_s), MAX_TOLERANCE_S)

    def _is_usable(self) -> bool:
        # Steering must not carry a rate at the very limit over it.
        is_in_range = all(is_ecg_rate(margin / self._period_s) for margin in (0.998, 1.002))
        if self._timeline.signal is ECG and not is_in_range:
            needed = f"{MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz"
            self.problem = f"the stream's true rate is {1 / self._period_s:.0f} Hz; ECG needs {needed}"
            return False
        self.problem = ""
        return True
