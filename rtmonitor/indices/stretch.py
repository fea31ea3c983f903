"""The figures of one finished stretch of NN intervals, such as a phase, in memory that does not grow with it.

A stretch is taken in blocks, each of which adds to sums. All but the longest are a single block.

Over several blocks the time-domain figures and the PFD stay exact. Detrending, the spectrum's windows and DFA's boxes
start again in each block. Sample entropy counts the matches within each block, with that block's tolerance, and
`lle` is the mean of the blocks' exponents.
"""

import copy
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bytes, Floats
from ..base.columns import Column
from ..base.events import AFTER_BREAK, CORRECTED, IN_IRREGULAR_RHYTHM
from ..base.summaries import Figures
from ..config.chaos import WolfSettings, needed_length
from ..config.settings import Config
from . import dfa
from .detrending import detrended, resampled_density
from .lle import window_estimate
from .narl.surrogate_band import BAND_COLUMNS, IDLE_COLUMN, IdleSamples
from .stretch_kernels import FREQUENCIES_HZ, LF_TO_HZ, STEP_HZ, template_matches, welch_density
from .time_window import SAME_MS

HRV_COLUMNS = (
    Column("mean_nn_ms", 3, "Mean NN", "ms", shown_decimals=0),
    Column("sdnn_ms", 3, "SDNN", "ms", shown_decimals=1),
    Column("rmssd_ms", 3, "RMSSD", "ms", shown_decimals=1),
    Column("pnn50_pct", 3, "pNN50", "%", shown_decimals=1),
    Column("sd1_ms", 3, "SD1", "ms", shown_decimals=1),
    Column("sd2_ms", 3, "SD2", "ms", shown_decimals=1),
    Column("lf_ms2", 3, "LF", "ms²", shown_decimals=0),
    Column("hf_ms2", 3, "HF", "ms²", shown_decimals=0),
    Column("lf_hf", 4, "LF/HF"),
    Column("lf_nu", 3, "LF", "n.u.", shown_decimals=1),
    Column("hf_nu", 3, "HF", "n.u.", shown_decimals=1),
    Column("hf_peak_hz", 4, "HF peak", "Hz", shown_decimals=3),
    Column("sample_entropy", 4, "Sample entropy"),
    Column("dfa_alpha1", 4, "DFA a1"),
    Column("dfa_alpha2", 4, "DFA a2"),
    Column("pfd", 6, "PFD", shown_decimals=3),
    Column("lle", 4, "LLE", "bits/beat", shown_decimals=3),
)
PHASE_HRV_COLUMNS = (*HRV_COLUMNS, IDLE_COLUMN, *BAND_COLUMNS)
STEADY_HRV_COLUMNS = (*HRV_COLUMNS, IDLE_COLUMN)
BLOCK_BEATS = 8192
MIN_INTERVALS = 10
MIN_HF_S, MIN_LF_S = 60.0, 120.0  # As the Task Force of 1996 asks.
MIN_ENTROPY_INTERVALS = 100
MIN_PFD_INTERVALS = 64
ALPHA2_LARGEST_BOX = 64
_IS_HF = FREQUENCIES_HZ > LF_TO_HZ
_USUAL_WOLF = WolfSettings()
_NO_PATTERN = "constant or alternating intervals"

Found = Iterator[tuple[str, float | str]]
"""Names, each with its value or the reason that it has none."""


class Hrv(NamedTuple):
    figures: Figures
    remarks: dict[str, str]
    """Why each figure that is None is so."""


def _moments(values: Floats) -> tuple[float, float, float]:
    """The count, the sum and the sum of squares."""
    return len(values), float(values.sum()), float(values @ values)


def _deviation(count: float, total: float, squares: float) -> float:
    return math.sqrt(max(squares - total * total / count, 0.0) / (count - 1))


def _peak_hz(frequencies_hz: Floats, density: Floats) -> float:
    """Placed between the cells by a parabola through the three highest amplitudes."""
    top, shift = int(density.argmax()), 0.0
    if 0 < top < len(density) - 1:
        left, middle, right = np.sqrt(density[top - 1 : top + 2]).tolist()
        shift = (left - right) / (2 * (left - 2 * middle + right))
    return float(frequencies_hz[top] + shift * STEP_HZ)


class _Sums:
    """What the blocks so far add up to, and the figures that follow from that."""

    def __init__(self, config: Config) -> None:
        self._hrv, self._wolf = config.hrv, config.wolf
        self.count = 0
        self.duration_s = 0.0
        self.origin_ms = 0.0  # Sums are taken about the first interval, to keep their digits.
        self.offsets_ms = 0.0
        self.last_ms = self.last_varying_ms = math.nan
        self.moments = np.zeros((3, 3))  # Of the intervals, and of the differences and the sums of pairs.
        self.over_50_ms = 0
        self.has_pattern = False
        self.density_by_s = np.zeros(len(FREQUENCIES_HZ))  # Each block's, times its duration.
        self.matches = np.zeros(2, np.int64)
        self.dfa = np.zeros((2, ALPHA2_LARGEST_BOX + 1))
        self.length = self.diameter = 0.0  # For the PFD.
        self.lle_by_beats, self.lle_beats, self.lle_remark = 0.0, 0, ""

    def copy(self) -> "_Sums":
        twin = copy.copy(self)
        vars(twin).update({name: v.copy() for name, v in vars(self).items() if isinstance(v, np.ndarray)})
        return twin

    def add(self, nn_ms: Floats, flags: Bytes) -> None:
        count, duration_s = len(nn_ms), float(nn_ms.sum()) / 1000
        if not self.count:
            self.origin_ms = self.last_ms = float(nn_ms[0])
        offsets_ms, steps_ms = nn_ms - self.origin_ms, nn_ms - np.concatenate(([self.last_ms], nn_ms[:-1]))
        varying_ms, resampled_ms = nn_ms, None
        if self._hrv.detrend_lambda:
            residuals_ms, resampled_ms = detrended(nn_ms, self._hrv.detrend_lambda)
            varying_ms = self.origin_ms + residuals_ms
        self._add_moments(varying_ms, flags)
        self.offsets_ms += float(offsets_ms.sum())
        # The stretch's first interval has no step before it, but would count as one of length 1.
        self.length += float(np.sqrt(1 + steps_ms**2).sum()) - (0 if self.count else 1)
        beats = np.arange(self.count, self.count + count, dtype=float)
        self.diameter = max(self.diameter, math.sqrt((beats**2 + offsets_ms**2).max()))
        self.count, self.last_ms = self.count + count, float(nn_ms[-1])
        self.duration_s += duration_s
        if count >= MIN_INTERVALS and np.abs(nn_ms[2:] - nn_ms[:-2]).max() > SAME_MS:
            self.has_pattern = True
            self._add_patterns(varying_ms, resampled_ms, duration_s)
            self._add_exponent(nn_ms)

    def _add_moments(self, varying_ms: Floats, flags: Bytes) -> None:
        """`varying_ms` are the intervals, without their trend if that is asked for."""
        follows = flags & AFTER_BREAK == 0
        follows[0] &= self.count > 0
        offsets_ms = varying_ms - self.origin_ms
        differences_ms = (varying_ms - np.concatenate(([self.last_varying_ms], varying_ms[:-1])))[follows]
        pairs_ms = 2 * offsets_ms[follows] - differences_ms
        self.moments += _moments(offsets_ms), _moments(differences_ms), _moments(pairs_ms)
        self.over_50_ms += int(np.count_nonzero(np.abs(differences_ms) > 50))
        self.last_varying_ms = float(varying_ms[-1])

    def _add_patterns(self, varying_ms: Floats, resampled_ms: Floats | None, duration_s: float) -> None:
        """The spectrum, the sample entropy and DFA, each if the block is long enough for it."""
        count = len(varying_ms)
        if duration_s >= MIN_HF_S:
            self.density_by_s += duration_s * (
                welch_density(varying_ms)
                if resampled_ms is None
                else resampled_density(resampled_ms, self._hrv.welch_window_s)
            )
        if count >= MIN_ENTROPY_INTERVALS:
            self.matches += template_matches(varying_ms)
        if count >= dfa.MIN_BOXES * self._hrv.alpha1_largest_box:
            dfa.add_residuals(varying_ms, float(varying_ms.mean()), np.zeros((count + 1, 3)), self.dfa)

    def _add_exponent(self, nn_ms: Floats) -> None:
        # "auto" would give each stretch an embedding of its own, and then no two could be compared.
        wolf, count = self._wolf, len(nn_ms)
        delay = int(_USUAL_WOLF.delay if wolf.delay == "auto" else wolf.delay)
        dimension = int(_USUAL_WOLF.dimension if wolf.dimension == "auto" else wolf.dimension)
        bits, reason = window_estimate(nn_ms, wolf, delay, dimension)
        is_short = count < needed_length(dimension, delay, wolf.evolve)
        self.lle_remark = f"too short: {reason}" if is_short else reason
        if not reason:
            self.lle_by_beats, self.lle_beats = self.lle_by_beats + count * bits, self.lle_beats + count

    def _lacks(self, intervals: int = 0, duration_s: float = 0.0) -> str:
        """Why a figure that needs so much cannot be had, or nothing."""
        if self.count < intervals:
            return f"too short: needs {intervals} intervals"
        if self.duration_s < duration_s:
            return f"too short: needs {duration_s:.0f} s"
        return "" if self.has_pattern else _NO_PATTERN

    def time_domain(self) -> Found:
        intervals, differences, pairs = self.moments.tolist()
        yield "mean_nn_ms", self.origin_ms + self.offsets_ms / self.count
        yield "sdnn_ms", _deviation(*intervals)
        lack = "too few successive intervals" if differences[0] < MIN_INTERVALS - 1 else ""
        yield "rmssd_ms", lack or math.sqrt(differences[2] / differences[0])
        yield "pnn50_pct", lack or 100 * self.over_50_ms / (differences[0] + 1)
        yield "sd1_ms", lack or _deviation(*differences) / math.sqrt(2)
        yield "sd2_ms", lack or _deviation(*pairs) / math.sqrt(2)

    def frequency_domain(self) -> Found:
        density = self.density_by_s / self.duration_s
        lf_ms2, hf_ms2 = (STEP_HZ * float(density[band].sum()) for band in (~_IS_HF, _IS_HF))
        lacks_hf = self._lacks(duration_s=MIN_HF_S) or ("" if hf_ms2 > 0 else "no spectrum in this band")
        lacks_lf = self._lacks(duration_s=MIN_LF_S) or lacks_hf
        yield "lf_ms2", lacks_lf or lf_ms2
        yield "hf_ms2", lacks_hf or hf_ms2
        yield "lf_hf", lacks_lf or lf_ms2 / hf_ms2
        yield "lf_nu", lacks_lf or 100 * lf_ms2 / (lf_ms2 + hf_ms2)
        yield "hf_nu", lacks_lf or 100 * hf_ms2 / (lf_ms2 + hf_ms2)
        yield "hf_peak_hz", lacks_hf or _peak_hz(FREQUENCIES_HZ[_IS_HF], density[_IS_HF])

    def nonlinear(self) -> Found:
        of_two, of_three = self.matches.tolist()
        lack = self._lacks(MIN_ENTROPY_INTERVALS) or ("" if of_three else "no two patterns are alike")
        yield "sample_entropy", lack or math.log(of_two / of_three)
        for name, smallest, largest in (
            ("dfa_alpha1", dfa.SMALLEST_BOX, self._hrv.alpha1_largest_box),
            ("dfa_alpha2", self._hrv.alpha2_smallest_box, ALPHA2_LARGEST_BOX),
        ):
            lack = self._lacks(dfa.MIN_BOXES * largest)
            yield name, lack or dfa.slope(self.dfa, smallest, largest) or _NO_PATTERN
        yield "pfd", self._lacks(MIN_PFD_INTERVALS) or 1 + math.log(self.length / self.diameter, self.count)
        if self.lle_beats:
            yield "lle", self.lle_by_beats / self.lle_beats
        else:
            yield "lle", self._lacks() or self.lle_remark


class Stretch:
    """Blocks are cut at fixed counts, so the cut of the input cannot matter."""

    def __init__(self, config: Config, columns: Sequence[Column] = HRV_COLUMNS) -> None:
        self._columns = columns
        self._max_bad_share = config.gates.max_bad_share
        self._sums = _Sums(config)
        self._idle = IdleSamples(config.narl, BAND_COLUMNS[0] in columns) if IDLE_COLUMN in columns else None
        self._nn_ms, self._flags = np.empty(0), np.empty(0, np.uint8)
        self._flag_counts = np.zeros(2 * IN_IRREGULAR_RHYTHM, np.int64)

    def add(self, nn_ms: Floats, flags: Bytes) -> None:
        self._nn_ms, self._flags = np.concatenate((self._nn_ms, nn_ms)), np.concatenate((self._flags, flags))
        self._flag_counts += np.bincount(flags, minlength=len(self._flag_counts))
        # Half a block is held back, so that the last one is never too short for a figure.
        while len(self._nn_ms) > 1.5 * BLOCK_BEATS:
            block = self._nn_ms[:BLOCK_BEATS], self._flags[:BLOCK_BEATS]
            self._sums.add(*block)
            if self._idle:
                self._idle.add(*block)
            self._nn_ms, self._flags = self._nn_ms[BLOCK_BEATS:], self._flags[BLOCK_BEATS:]

    def __len__(self) -> int:
        return self._sums.count + len(self._nn_ms)

    def share(self, flags: int) -> float:
        """The share of the intervals that have any of these flags."""
        counts = self._flag_counts.tolist()
        return float(sum(count for value, count in enumerate(counts) if value & flags) / max(len(self), 1))

    def unusable(self) -> str:
        """Why it has no figures at all."""
        if len(self) < MIN_INTERVALS:
            return f"too short: needs {MIN_INTERVALS} intervals"
        if (bad := self.share(CORRECTED | AFTER_BREAK | IN_IRREGULAR_RHYTHM)) <= self._max_bad_share:
            return ""
        cause = "irregular rhythm" if 2 * self.share(IN_IRREGULAR_RHYTHM) > bad else "too corrected"
        return f"{cause}: {100 * bad:.0f} % bad intervals"

    def hrv(self) -> Hrv:
        """The figures of all that was added so far."""
        found: dict[str, float | str]
        if reason := self.unusable():
            found = {column.name: reason for column in self._columns}
        else:
            sums = self._sums.copy()
            sums.add(self._nn_ms, self._flags)
            found = dict((*sums.time_domain(), *sums.frequency_domain(), *sums.nonlinear()))
            if self._idle:
                found |= self._idle.figures(self._nn_ms, self._flags)
        return Hrv(
            {name: None if isinstance(value, str) else value for name, value in found.items()},
            {name: value for name, value in found.items() if isinstance(value, str)},
        )
