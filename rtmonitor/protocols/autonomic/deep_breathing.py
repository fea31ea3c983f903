"""Deep breathing: E:I and the swing in rate, as means over the breaths.

The breaths are found in the intervals themselves, since a subject may lag behind the pacer or follow another one.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats
from ...config.settings import Config
from .manoeuvre import NO_BREATHS_SEEN, Manoeuvre, ManoeuvreFigures, cut_short
from .stretch import LEAST_SINUS_SHARE, Stretch

LEAST_BREATHS = 3
LONGEST_S = 150.0
"""A marked end counts up to this long after the start."""
BREATH_LENGTHS_S = np.arange(60, 151) / 10
"""Those that are tried: 10 to 4 breaths a minute."""
# A wave that explains less than this share of the intervals' variance is not the breathing. The pacer's times are
# then taken, as they must be in autonomic failure.
LEAST_EXPLAINED = 0.4
STANDARD_PER_MIN = (5.0, 7.0)
HEART_LAG_S = 2.0
"""The longest interval of the last breath may end this long after it."""


class _Wave(NamedTuple):
    breath_s: float
    falling_s: float
    """A time at which the intervals shorten fastest, which is where a breath is taken to begin."""
    explained: float
    """The share of the intervals' variance about their trend."""


def _best_wave(time_s: Floats, rr_ms: Floats) -> _Wave:
    """Fits a straight trend and a sine by least squares, for every one of BREATH_LENGTHS_S at once."""
    trend_basis = np.linalg.qr(np.column_stack((np.ones_like(time_s), time_s))).Q

    def detrended(values: Floats) -> Floats:
        return np.asarray(values - values @ trend_basis @ trend_basis.T)

    angles = math.tau * time_s / BREATH_LENGTHS_S[:, None]
    # The axes are the breath's length, the sine or cosine, and the beat.
    terms, swings_ms = detrended(np.stack((np.sin(angles), np.cos(angles)), axis=1)), detrended(rr_ms)
    products = terms @ swings_ms
    amplitudes_ms = (np.linalg.pinv(terms @ terms.swapaxes(1, 2), hermitian=True) @ products[..., None])[
        ..., 0
    ]
    explained_ms2 = (amplitudes_ms * products).sum(axis=1) / len(rr_ms)
    best, variance_ms2 = int(explained_ms2.argmax()), float(np.var(swings_ms))
    breath_s, (sine_ms, cosine_ms) = BREATH_LENGTHS_S.item(best), amplitudes_ms[best]
    explained = explained_ms2.item(best) / variance_ms2 if variance_ms2 > 1e-6 else 0.0
    return _Wave(breath_s, math.atan2(cosine_ms, -sine_ms) / math.tau * breath_s, explained)


def _find_breaths(
    stretch: Stretch, start_s: float, end_s: float, paced_s: float
) -> tuple[Floats, float | None]:
    """The times at which one breath ends and the next begins, and their rate a minute if the intervals show it."""
    sinus = stretch.sinus(start_s, end_s)
    wave = _best_wave(stretch.beats.time_s[sinus] - start_s, stretch.beats.rr_ms[sinus])
    is_breathing = wave.explained >= LEAST_EXPLAINED
    first_s, breath_s = (wave.falling_s, wave.breath_s) if is_breathing else (0.0, paced_s)
    # A breath counts if its trough, a quarter of the way through, and its peak both lie in the manoeuvre.
    first_s = (first_s + breath_s / 4) % breath_s - breath_s / 4
    bounds_s = np.arange(start_s + first_s, end_s + HEART_LAG_S + breath_s / 4, breath_s)
    return np.clip(bounds_s, start_s, end_s + HEART_LAG_S), 60 / breath_s if is_breathing else None


def _extremes(stretch: Stretch, bounds_s: Floats) -> list[tuple[int, int]]:
    """The beats that end each breath's shortest and longest interval. A breath is left out if either may be hidden."""
    extremes = []
    for from_s, to_s in pairwise(bounds_s.tolist()):
        sinus = stretch.sinus(from_s, to_s)
        if len(sinus) and stretch.sinus_share(from_s, to_s) >= LEAST_SINUS_SHARE:
            pair = stretch.shortest(sinus), stretch.longest(sinus)
            if not any(map(stretch.borders_on_fault, pair)):
                extremes.append(pair)
    return extremes


def measure(manoeuvre: Manoeuvre, stretch: Stretch, config: Config, figures: ManoeuvreFigures) -> None:
    start_s, end_s = figures["start_s"], figures["end_s"]
    least_s = LEAST_BREATHS * config.autonomic.breath_s - HEART_LAG_S
    too_short = cut_short(
        manoeuvre, end_s, f"{end_s - start_s:.0f} s hold under {LEAST_BREATHS} whole breaths"
    )
    if end_s - start_s < least_s:
        raise too_short
    stretch.require_regular_rhythm(start_s, end_s)
    if stretch.sinus_share(start_s, end_s) * (end_s - start_s) < LEAST_SINUS_SHARE * least_s:
        raise stretch.loss(start_s, end_s)
    bounds_s, per_min = _find_breaths(stretch, start_s, end_s, config.autonomic.breath_s)
    if len(bounds_s) - 1 < LEAST_BREATHS:
        raise too_short
    extremes = _extremes(stretch, np.minimum(bounds_s, min(manoeuvre.next_start_s, stretch.end_s)))
    if len(extremes) < LEAST_BREATHS:
        raise stretch.loss(start_s, end_s)
    shortest_ms, longest_ms = stretch.beats.rr_ms[np.array(extremes)].T
    figures["shortest_rr_ms"], figures["longest_rr_ms"] = float(shortest_ms.mean()), float(longest_ms.mean())
    figures["ei_ratio"] = float(longest_ms.mean() / shortest_ms.mean())
    figures["swing_bpm"] = float(np.mean(60000 / shortest_ms - 60000 / longest_ms))
    figures["breaths"], figures["breaths_per_min"] = len(extremes), per_min
    figures["remarks"] += stretch.remarks_on_faults(start_s, end_s, may_hide_extreme=False)
    if len(extremes) < len(bounds_s) - 1:
        figures["remarks"].append(f"from {len(extremes)} of {len(bounds_s) - 1} breaths")
    if per_min is None:
        figures["remarks"].append(NO_BREATHS_SEEN)
    elif not STANDARD_PER_MIN[0] <= round(per_min) <= STANDARD_PER_MIN[1]:
        figures["remarks"].append(f"about {per_min:.0f} breaths a minute, while the limits are for 6")
