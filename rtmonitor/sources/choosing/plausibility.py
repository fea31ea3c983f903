"""The test of a reading, whatever format holds it: do its first values show heartbeats?"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats, Ints
from ...base.medians import median
from ..units import MS_IN
from .shapes import SHORTEST_S, USUAL_SPACING_S, Shape, known_values, likely_rate_hz, may_be_ectopic, shape_at

USUAL_MS = (200.0, 3000.0)
"""Where the median interval of a human recording lies."""
LIKELY_MS = (300.0, 1500.0)
"""Where it lies in most: 40 to 200 bpm."""
_LOWEST_LIKELY_RATE_HZ = 55
"""An ECG that seems to be sampled more slowly is refused: it could be of 100 Hz only at over 135 bpm."""
_TRIED_HZ = (125, 300, 750, 2000, 5000)
_JUDGED_VALUES = 1 << 16
_TEXTURE_VALUES, _TEXTURE_PART = 8000, 400
_HIGHEST_HEART_CORRELATION = 0.76
"""The highest correlation between successive differences of true intervals: a young heart's, on a tilt table."""
_FEWEST_FLAG_STEPS = 10
_FLAG_S = 0.1
"""Flags closer together than this mark one beat."""


class Outcome(IntEnum):
    """What a reading's values turn out to be, the best first."""

    BEATS = 0
    UNCLEAR = 1
    """The reading may be offered to the user."""
    NO_BEATS = 2
    SOMETHING_ELSE = 3


class Verdict(NamedTuple):
    outcome: Outcome = Outcome.BEATS
    finding: str = ""
    """What follows the channel's name in a sentence. Even with beats there may be a doubt to tell."""
    advice: str = ""


_MAY_BE_ECG = Verdict(Outcome.UNCLEAR, "may be an ECG")
_BY_SHAPE = {
    Shape.QRS: Verdict(),
    Shape.NONE: Verdict(Outcome.NO_BEATS, "shows no QRS complexes"),
    Shape.PULSE: Verdict(
        Outcome.SOMETHING_ELSE, "looks like a pulse wave, which has no QRS complexes", "export the ECG"
    ),
}


def is_usual(median_ms: float) -> bool:
    return USUAL_MS[0] <= median_ms <= USUAL_MS[1]


def unit_by_size(usual: float) -> str | None:
    """The unit in which a median of this size would be a heart's interval."""
    return next((unit for unit in ("ms", "s", "us") if is_usual(usual * MS_IN[unit])), None)


def counted_ms(samples: Floats, rate_hz: float | None) -> Floats:
    """Intervals that are counted in samples. Without a rate, they are judged as a resting heart's."""
    rate_hz = rate_hz or median(samples[samples > 0], 1.0) / USUAL_SPACING_S
    return samples * 1000 / rate_hz


def fit_samples(counts: Floats, rate_hz: float | None) -> bool:
    """Whether these are whole numbers that at this rate give a likely heart's intervals."""
    is_likely = rate_hz and LIKELY_MS[0] < median(counted_ms(counts, rate_hz)) < LIKELY_MS[1]
    return bool(is_likely and not (counts % 1).any())


def are_alike(values: Floats) -> bool:
    """Whether they are positive and mostly of one size, as intervals in any unit are."""
    positive = values[values > 0]
    usual = median(positive, 0.0)
    return bool(
        np.count_nonzero((positive > usual / 4) & (positive < usual * 4)) > 0.75 * len(positive) - 2
        and np.count_nonzero(values < 0) <= 0.01 * len(values) + 1
        and usual
    )


class _Texture(NamedTuple):
    """Of the differences between successive values."""

    correlation: float
    """Of each with the next."""
    kurtosis: float
    roughness: float
    """Their power in the highest fifth of the spectrum, over that in the second fifth."""


def _texture(steps: Floats) -> _Texture:
    steps = steps - steps.mean()
    power = float(np.mean(steps**2)) + 1e-30
    bands = np.array_split(np.abs(np.fft.rfft(steps * np.hanning(len(steps)))) ** 2 + 1e-30, 5)
    roughness = median(bands[4]) / median(bands[1])
    correlation = float(np.mean(steps[1:] * steps[:-1])) / power
    return _Texture(correlation, float(np.mean(steps**4)) / power**2, roughness)


def _usual_texture(values: Floats) -> _Texture:
    parts = np.array_split(np.diff(values), max(len(values) // _TEXTURE_PART, 1))
    return _Texture(*map(median, zip(*map(_texture, parts), strict=True)))


def _judge_texture(values: Floats) -> Verdict:
    """Whether they are too smooth for intervals. Deep breathing makes those smooth too, but never in bursts."""
    values = known_values(values)[:_TEXTURE_VALUES]
    if len(values) < _TEXTURE_PART / 2:
        return Verdict()
    correlation, kurtosis, roughness = _usual_texture(values)
    runs = np.diff(np.flatnonzero(np.diff(values)))
    is_held = len(runs) > 50 and (runs == 1).mean() < 0.1  # Nearly every value is repeated.
    finding = "is as smooth as a sampled signal, or as intervals that were resampled"
    is_bursting = kurtosis > 4 and correlation > 0.5
    if is_held or correlation > (_HIGHEST_HEART_CORRELATION if is_bursting else 0.93):
        return Verdict(Outcome.UNCLEAR, finding)
    is_suspect = is_bursting or roughness < 0.08
    if len(values) > 3 * _TEXTURE_PART:  # Where samples are dense, their rounding hides how smooth they are.
        is_suspect |= _usual_texture(values[::3]).roughness < 0.12
    return Verdict(Outcome.BEATS, finding if is_suspect else "")


def judge_intervals(rr_ms: Floats) -> Verdict:
    rr_ms = rr_ms[:_JUDGED_VALUES]
    if not (are_alike(rr_ms) and is_usual(median(rr_ms[rr_ms > 0]))):
        usual = f"its usual one would be {median(rr_ms[rr_ms > 0], 0.0):g} ms"
        return Verdict(Outcome.SOMETHING_ELSE, f"does not have the intervals of a heart ({usual})")
    whole = rr_ms[rr_ms % 1000 == 0]
    if len(whole) > 0.8 * len(rr_ms) and (whole == median(whole)).mean() < 0.9:
        return Verdict(Outcome.SOMETHING_ELSE, "counts whole seconds, which is too coarse for heartbeats")
    if rate_hz := likely_rate_hz(rr_ms):
        if may_be_ectopic(rr_ms, rate_hz):
            return Verdict(Outcome.BEATS, "has spikes that come as regularly as those of a coarse ECG")
        return Verdict(
            Outcome.SOMETHING_ELSE, "looks like a waveform with heartbeats in it, not like intervals"
        )
    return _judge_texture(rr_ms)


def judge_ecg(samples: Floats, rate_hz: float | None) -> Verdict:
    if are_flags(samples) or are_flags(1 - samples):
        return Verdict(Outcome.SOMETHING_ELSE, "has only two levels, and is no ECG")
    if not rate_hz:
        return _judge_ecg_at_any_rate(samples)
    if len(samples) < SHORTEST_S * rate_hz:
        return Verdict(Outcome.NO_BEATS, "is too short to show whether it is an ECG")
    return _BY_SHAPE[shape_at(samples, rate_hz)]


def _judge_ecg_at_any_rate(samples: Floats) -> Verdict:
    if not (rate_hz := likely_rate_hz(samples)):
        has_spikes = _judge_texture(samples).finding and any(
            shape_at(samples, each) is Shape.QRS for each in _TRIED_HZ
        )
        return _MAY_BE_ECG if has_spikes else _BY_SHAPE[Shape.NONE]
    shape = shape_at(samples, rate_hz)
    if rate_hz < _LOWEST_LIKELY_RATE_HZ and shape is not Shape.PULSE:
        finding = f"looks like an ECG of only about {rate_hz:.0f} samples a second"
        return Verdict(Outcome.SOMETHING_ELSE, finding, "record it at 100 Hz or more")
    is_doubtful = shape is Shape.QRS and are_alike(samples) and may_be_ectopic(samples, rate_hz)
    return _MAY_BE_ECG if is_doubtful else _BY_SHAPE[shape]


def are_flags(samples: Floats) -> bool:
    """Whether they are all zero or empty, except for some that share one positive value."""
    raised = samples[samples > 0]
    return bool(0 < len(raised) < 0.7 * len(samples) and not np.ptp(raised) and not (samples < 0).any())


def flag_onsets(flagged: Ints, rate_hz: float) -> Ints:
    """The first of each run of flagged samples, given by their numbers."""
    return flagged[np.diff(flagged, prepend=-np.inf) > max(_FLAG_S * rate_hz, 1)]


def judge_flags(samples: Floats, rate_hz: float | None) -> Verdict:
    steps = np.diff(flag_onsets(np.flatnonzero(samples > 0), rate_hz or 0))
    if len(steps) < 3 or median(steps) < _FEWEST_FLAG_STEPS:
        return Verdict(Outcome.SOMETHING_ELSE, "has flags that are not those of heartbeats")
    if np.ptp(steps) <= 1:
        return Verdict(Outcome.NO_BEATS, "has flags that come as evenly as a machine's")
    return judge_intervals(counted_ms(steps.astype(float), rate_hz))
