"""From samples with timestamps to evenly sampled stretches and the gaps between them."""

import math
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from rtmonitor.base.arrays import Floats, Ints
from rtmonitor.base.inputs import Input, gap_in
from rtmonitor.base.medians import median
from rtmonitor.base.signals import ECG, Signal, Waveform

from .base import CHUNK_SAMPLES, waveform_chunks
from .limits import MAX_DURATION_S, check_limit

FIT_SAMPLES = 1 << 18
"""The rate is fitted to this many samples from the start of a file."""
_CATCH_UP_S = 10.0
"""Samples that are stamped late are no gap if others are on time again within this."""
_LEVEL_S = 2.0
"""How late the stamps usually are is judged over this long, before and after a jump."""
_FILLED_S = 0.02
"""A hole up to this long becomes missing samples, which spares the detector a restart."""
_TOLD_DRIFT_S = 0.5
_STRAY_ROWS = 2
"""So few after a jump at the very end are a footer, and no signal."""


@dataclass(frozen=True)
class StampClock:
    """How a file's timestamps run, in their own unit."""

    step: float
    longest_step: float
    """A longer one may be a gap."""
    tolerance: float
    """How much later than before the stamps must stay, for it to be one."""
    is_exact: bool
    """Each sample has its own stamp, right to within about a step."""

    def scaled(self, factor: float) -> "StampClock":
        """In seconds, if its unit is `factor` of them. A rate that is all but a whole number of Hz becomes that."""
        step = self.step * factor
        whole_hz = round(1 / step) if 1e-6 < step < 1 else 0
        if abs(whole_hz * step - 1) < 2e-6:
            step = 1 / whole_hz
        return StampClock(step, self.longest_step * factor, self.tolerance * factor, self.is_exact)


def fit_clock(times: Floats) -> StampClock | None:
    """The steady rate behind these stamps, which may be rounded, jittery or shared by a packet."""
    times = times[np.abs(times) < 1e30]
    steps = np.diff(times)
    if not (steps > 0).any():
        return None
    usual, dominant = median(steps), _dominant_step(steps)
    long = steps[steps > dominant / 4]
    if usual <= 0 or (dominant > 5 * usual and len(long) > 0.003 * len(steps)):
        # The samples of a packet share about one stamp, so only the last of each packet is fitted.
        if len(long) < 3:
            return None
        packet = median(long)
        tolerance = max(0.6 * packet, 2 * (packet - float(np.quantile(long, 0.05))))
        longest, is_exact = packet + tolerance, False
        fitted = np.flatnonzero(steps > packet / 4)
    else:
        # Jitter goes both ways and gaps only one, so the early steps show how much is jitter.
        early, late = np.quantile(steps, 0.002, method="nearest"), np.quantile(steps, 0.99, method="lower")
        tolerance = max(0.5 * usual, 2 * (usual - early), 1.5 * (late - usual) if late < 2.5 * usual else 0)
        longest, is_exact = usual + tolerance, tolerance <= 2 * usual
        fitted = np.arange(len(times))
    is_break = (steps > longest) | (steps < -tolerance)
    if is_break.mean() > 0.2:
        return None
    stretches = np.concatenate(([0], np.cumsum(is_break)))
    step = _shared_slope(fitted.astype(np.float64), times[fitted] - times[0], stretches[fitted])
    return StampClock(step, longest, tolerance, is_exact) if step > 0 else None


def _dominant_step(steps: Floats) -> float:
    """The size of step in which most of the time passes, leaving aside the few longest, which are gaps."""
    ordered = np.sort(steps[steps > 0])
    ordered = ordered[: max(len(ordered) - 2 - len(steps) // 5000, 1)]
    elapsed = np.cumsum(ordered)
    return float(ordered[np.searchsorted(elapsed, elapsed[-1] / 4)])


def _shared_slope(indexes: Floats, times: Floats, stretches: Ints) -> float:
    """The least-squares slope through all the stretches, each of which has its own offset."""
    sizes = np.maximum(np.bincount(stretches), 1)
    indexes, times = (each - (np.bincount(stretches, each) / sizes)[stretches] for each in (indexes, times))
    spread = float((indexes * indexes).sum())
    return float((indexes * times).sum()) / spread if spread else 0.0


class StampFollower:
    """Turns blocks of stamps, in seconds, and samples into chunks and gaps. Time 0 is the first sample.

    Without a clock the stamps are not trusted, and the samples follow each other at the given rate.
    """

    def __init__(
        self, clock: StampClock | None, rate_hz: float, warn: Callable[[str], None], signal: Signal = ECG
    ) -> None:
        self._clock, self._rate_hz, self._warn, self._signal = clock, rate_hz, warn, signal
        self._ahead, self._level = round(_CATCH_UP_S * rate_hz), round(_LEVEL_S * rate_hz)
        self._start_s, self._count = 0.0, 0
        self.origin_s = math.nan
        """What the file's clock read at time 0."""

    @property
    def _end_s(self) -> float:
        return self._start_s + self._count / self._rate_hz

    def inputs(self, blocks: Iterable[tuple[Floats, np.ndarray]]) -> Iterator[Input]:
        """`blocks` hold no missing stamps."""
        if self._clock:
            yield from self._follow(self._clock, blocks)
            return
        for times, samples in blocks:
            if len(times) and not self._count:
                self.origin_s = float(times[0])
            yield from self._chunks(samples)

    def _follow(self, clock: StampClock, blocks: Iterable[tuple[Floats, np.ndarray]]) -> Iterator[Input]:
        """Some seconds are held back, to see whether a jump lasts."""
        times: list[Floats] = []
        samples: list[np.ndarray] = []
        past = held = 0  # The samples kept that were already yielded, and those that were not.
        for block_times, block_samples in blocks:
            times.append(block_times)
            samples.append(block_samples)
            held += len(block_times)
            if held >= CHUNK_SAMPLES + self._ahead:
                all_times, all_samples = np.concatenate(times), np.concatenate(samples)
                stop = len(all_times) - self._ahead
                since = yield from self._emit(clock, all_times, all_samples, past, stop)
                keep = max(stop - self._level, since)
                times, samples = [all_times[keep:]], [all_samples[keep:]]
                past, held = stop - keep, self._ahead
        if held:
            all_times = np.concatenate(times)
            yield from self._emit(clock, all_times, np.concatenate(samples), past, len(all_times))

    def _true_time(self, clock: StampClock, times: Floats, at: int, jumps: np.ndarray) -> float:
        """The stamp that sample `at` would have without jitter."""
        if clock.is_exact:
            return float(times[at])
        part = times[at : min([at + self._ahead, *jumps[np.searchsorted(jumps, at, "right") :][:1]])]
        return median(part - np.arange(len(part)) * clock.step)

    def _emit(
        self, clock: StampClock, times: Floats, samples: np.ndarray, start: int, stop: int
    ) -> Generator[Input, None, int]:
        """Yield the samples from `start` to `stop`, and return where the last jump among them was."""
        steps = np.diff(times)
        jumps = np.flatnonzero((steps > clock.longest_step) | (steps < -_least_step_back_s(clock))) + 1
        if math.isnan(self.origin_s):
            self.origin_s = self._true_time(clock, times, 0, jumps)
        # How late each stamp is, against a steady clock. It is needed only around jumps.
        late_s = times - np.arange(len(times)) * clock.step if len(jumps) else times
        since = 0
        for at in jumps[(jumps >= start) & (jumps < stop)].tolist():
            before_s = np.sort(late_s[max(at - self._level, since) : at])
            level_s = before_s[len(before_s) // (2 if clock.is_exact else 10)]
            after_s = late_s[at : at + self._ahead]
            went_back = median(after_s[: self._level]) - level_s < -_least_step_back_s(clock)
            if not went_back and _least_but_strays(after_s) - level_s <= _tolerance_s(clock):
                continue  # The stamps catch up, so nothing was lost.
            yield from self._chunks(samples[start:at])
            if len(after_s) <= _STRAY_ROWS:
                return int(at)
            start = since = at
            lost_s = float(late_s[at] - level_s)
            if not went_back and clock.is_exact and lost_s <= _FILLED_S:
                yield from self._chunks(np.full(max(round(lost_s / clock.step), 0), np.nan))
            else:
                yield self._gap(self._true_time(clock, times, at, jumps), went_back)
        yield from self._chunks(samples[start:stop])
        behind_s = np.abs(times[max(stop - self._level, since) : stop] - self.origin_s - self._end_s).min()
        if behind_s > _TOLD_DRIFT_S + clock.longest_step:
            self._warn(f"its clock drifts by more than {_TOLD_DRIFT_S:g} s from the steady rate that is used")
        return since

    def _gap(self, next_stamp_s: float, went_back: bool) -> Input:
        """Ends the present stretch. The next begins at this stamp, or a second later if the clock went back."""
        end_s, resumed_s = self._end_s, next_stamp_s - self.origin_s
        if went_back:
            self._warn("its clock steps back; what follows is placed after a gap")
            self.origin_s += resumed_s - end_s - 1
            resumed_s = end_s + 1
        check_limit(resumed_s, MAX_DURATION_S, "seconds")
        self._start_s, self._count = max(resumed_s, end_s + 1 / self._rate_hz), 0
        return gap_in(self._signal, end_s, "the file's timestamps jump")

    def _chunks(self, samples: np.ndarray) -> Iterator[Waveform]:
        yield from waveform_chunks(self._signal, [samples], self._rate_hz, self._start_s, self._count)
        self._count += len(samples)


def _tolerance_s(clock: StampClock) -> float:
    return clock.tolerance if clock.is_exact else max(clock.tolerance, 0.1)


def _least_step_back_s(clock: StampClock) -> float:
    return max(1.0, _tolerance_s(clock))


def _least_but_strays(values: Floats) -> float:
    """The least, leaving aside one in 200."""
    return float(np.partition(values, len(values) // 200)[len(values) // 200])
