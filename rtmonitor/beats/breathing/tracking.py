"""A belief over the breathing rate, which the spectra renew every two seconds, and the doubts that withhold it.

A bin's power is its share of the series' energy, scaled so that white noise has 1 in every bin.
"""

import math

import numpy as np

from ...base.arrays import Samples
from ...base.compiling import helper, inline_helper
from ...base.lanes import (
    SINGLES,
    Lanes,
    greater,
    highest,
    lesser,
    load_wide,
    magnitude,
    root,
    store,
    total,
    where,
)
from ...base.records import Record, array
from .spectra import BINS, INTERVAL, RATES_PER_MIN, VOTERS, Spectra, independent_series

WARMING_UP, SURE, UNSURE, MOVEMENT, POOR_SIGNAL, IRREGULAR = range(6)
RENEWAL_S, EVIDENCE_S = 2.0, 12.0
JUMP_SHARE = 0.003  # At each renewal, the chance that the rate has become any other.
NEAR_BINS = 2
LONGEST_MOVE_PER_MIN = 2.0  # From one renewal to the next. Any further, and the rate is a new one.
MOST_POWER = 100.0  # No heart gives more, but nonsense must not overflow the belief.
SLOWEST_PER_MIN = 4.0  # A peak below this is drift.
# The Mayer wave of blood pressure moves the intervals too, but is seldom both so deep and so pure as paced breaths.
MAYER_WAVE_BELOW_PER_MIN, DEEP_SWING, PACED_PURITY = 9.0, 0.055, 0.6
HIGHEST_SHARE_OF_PULSE = 0.475  # Beats sample the breathing, and at half their rate lies alternans.
# A sway of this share of the QRS size is taken for a runner's steps: near the rate that was found, or at any rate.
NEAR_STEPS_SIZE, ANY_STEPS_SIZE = 0.012, 0.04
_BIN = np.arange(BINS, dtype=np.float32)
_MAYER_SHAPE = np.where(RATES_PER_MIN < MAYER_WAVE_BELOW_PER_MIN, 1, (2.5 / (RATES_PER_MIN - 6)) ** 2)
"""What is taken off the intervals' power, as a share of that wave's peak. Its flank must not pass for another."""
_FIRST = SINGLES  # The belief has zeros to either side, so that it can be read shifted.


class Tuning(Record):
    """The constants that were chosen on recordings. `benchmarks/breathing/` cross-validates them."""

    memory_s: float = 10.0
    gain: float = 0.25  # The log odds for a unit of power, at each renewal.
    least_belief: float = 0.6  # Within NEAR_BINS of the rate.
    least_evidence: float = 2.0  # The power there, in standard deviations of that of noise.
    least_interval_evidence: float = 3.5
    holding_share: float = 0.7  # A rate that goes on from the last needs only this share of those three.


class Tracker(Record):
    belief: Samples = array(BINS + 2 * _FIRST)
    power: Samples = array(BINS)  # Its mean over EVIDENCE_S.
    per_min: float
    verdict: int = WARMING_UP


@helper
def _steady_weight(tuning: Tuning, pulse_bpm: float) -> float:
    """How many beats a sum remembers. That is also the power of a pure wave."""
    return tuning.memory_s * pulse_bpm / 60


@helper
def renew_belief(
    tracker: Tracker, spectra: Spectra, tuning: Tuning, first: int, stop: int, pulse_bpm: float, swing: float
) -> None:
    """Blurs the belief, and weighs it by the mean power of the series from `first` up to `stop`.

    `swing` is the intervals' mean deviation, as a share of them.
    """
    rates = load_wide(RATES_PER_MIN, 0, BINS)
    power = rates * 0.0
    for which in range(first, stop):
        real, imaginary = (
            load_wide(spectra.real, (which, 0), BINS),
            load_wide(spectra.imaginary, (which, 0), BINS),
        )
        own = (real * real + imaginary * imaginary) * (1 / spectra.products[which, which])
        if which == INTERVAL:
            slow_peak = highest(where(rates < MAYER_WAVE_BELOW_PER_MIN, own, 0.0))
            if swing < DEEP_SWING or slow_peak < PACED_PURITY * _steady_weight(tuning, pulse_bpm):
                own = greater(own - load_wide(_MAYER_SHAPE, 0, BINS) * slow_peak, lesser(own, 1.0))
        power = power + own * (1 / (stop - first))
    earlier = load_wide(tracker.power, 0, BINS)
    store(tracker.power, 0, earlier + (power - earlier) * (RENEWAL_S / EVIDENCE_S))

    belief = load_wide(tracker.belief, _FIRST, BINS) * 0.375 + JUMP_SHARE / BINS
    for shift, share in ((-2, 0.0625), (-1, 0.25), (1, 0.25), (2, 0.0625)):
        belief = belief + load_wide(tracker.belief, _FIRST + shift, BINS) * share
    likelihood = lesser(power, MOST_POWER) * (tuning.gain / 32) + 1.0
    for _ in range(5):  # Nearly the exponential, and the same on every processor.
        likelihood = likelihood * likelihood
    belief = where(rates < max(HIGHEST_SHARE_OF_PULSE * pulse_bpm, SLOWEST_PER_MIN), belief * likelihood, 0.0)
    store(tracker.belief, _FIRST, belief * (1 / total(belief)))


@inline_helper
def _amplitude(real: Lanes, imaginary: Lanes) -> Lanes:
    return root(real * real + imaginary * imaginary)


@helper
def _shows_steps(spectra: Spectra, best: int, beats: float) -> bool:
    """Beats sample a runner's steps too, which then look like breathing at the cadence less the heart rate.

    But breathing moves the sway to and fro along a line, while steps turn it in a circle. So steps have one
    sideband where breathing has two.
    """
    cos_real, sin_real = (
        load_wide(spectra.real, (VOTERS, 0), BINS),
        load_wide(spectra.real, (VOTERS + 1, 0), BINS),
    )
    cos_imaginary = load_wide(spectra.imaginary, (VOTERS, 0), BINS)
    sin_imaginary = load_wide(spectra.imaginary, (VOTERS + 1, 0), BINS)
    sideband = _amplitude(cos_real - sin_imaginary, cos_imaginary + sin_real)
    other_sideband = _amplitude(cos_real + sin_imaginary, cos_imaginary - sin_real)
    excess = magnitude(sideband - other_sideband)
    is_near = magnitude(load_wide(_BIN, 0, BINS) - best) <= NEAR_BINS
    return bool(highest(excess - where(is_near, excess * 0.0 + NEAR_STEPS_SIZE, ANY_STEPS_SIZE) * beats) > 0)


@helper
def judge(tracker: Tracker, spectra: Spectra, tuning: Tuning, first: int, stop: int, pulse_bpm: float) -> int:
    """Sets `tracker.per_min` from the belief. Returns SURE, or why it is in doubt."""
    belief = load_wide(tracker.belief, _FIRST, BINS)
    best = int(highest(where(belief >= highest(belief), load_wide(_BIN, 0, BINS), 0.0)))
    near = weighted = 0.0
    for at in range(max(best - NEAR_BINS, 0), min(best + NEAR_BINS + 1, BINS)):
        near += tracker.belief[_FIRST + at]
        weighted += tracker.belief[_FIRST + at] * RATES_PER_MIN[at]
    goes_on = tracker.verdict == SURE and abs(weighted / near - tracker.per_min) <= LONGEST_MOVE_PER_MIN
    tracker.per_min = weighted / near
    if stop > 1 and _shows_steps(spectra, best, _steady_weight(tuning, pulse_bpm)):
        return MOVEMENT
    evidence = (tracker.power[best] - 1) * math.sqrt(independent_series(spectra, first, stop))
    least_evidence = tuning.least_evidence if stop > 1 else tuning.least_interval_evidence
    margin = min(evidence / least_evidence, near / tuning.least_belief)
    is_sure = margin >= (tuning.holding_share if goes_on else 1) and tracker.per_min >= SLOWEST_PER_MIN
    return SURE if is_sure else UNSURE
