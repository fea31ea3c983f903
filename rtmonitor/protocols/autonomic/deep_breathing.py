"""Deep breathing: E:I and the swing in rate, as means over the breaths.

The breaths are found in the intervals themselves, since a subject may lag behind the pacer or follow another one.
"""

import math
from itertools import pairwise

import numpy as np

from ...base.arrays import Floats
from ...config.settings import Config
from .manoeuvre import Manoeuvre, ManoeuvreFigures, cut_short
from .stretch import LEAST_SINUS_SHARE, Stretch

LEAST_BREATHS = 3
LONGEST_S = 150.0
"""A marked end counts up to this long after the start."""
BREATH_LENGTHS_S = np.arange(60, 151) / 10
# Of the intervals' variance. A wave that explains less is not the breathing, and the pacer's times are taken.
LEAST_EXPLAINED = 0.4
STANDARD_PER_MIN = (5.0, 7.0)
HEART_LAG_S = 2.0
"""The longest interval of the last breath may end this long after it."""


def _fit_wave(time_s: Floats, rr_ms: Floats, breath_s: float) -> tuple[float, float]:
    """The share of the variance about a trend that a sine explains, and a time at which it falls fastest."""
    turns = math.tau * time_s / breath_s
    terms = np.array((np.ones_like(time_s), time_s, np.sin(turns), np.cos(turns))).T
    trend, wave = (np.linalg.lstsq(terms[:, :count], rr_ms)[0] for count in (2, 4))
    before, after = np.var(rr_ms - terms[:, :2] @ trend), np.var(rr_ms - terms @ wave)
    return float(1 - after / before) if before > 1e-6 else 0.0, math.atan2(
        wave[3], -wave[2]
    ) / math.tau * breath_s


def _find_breaths(
    stretch: Stretch, start_s: float, end_s: float, paced_s: float
) -> tuple[Floats, float | None]:
    """The times between the breaths, each of which has a trough and then a peak; and their rate, if it shows."""
    sinus = stretch.sinus(start_s, end_s)
    time_s, rr_ms = stretch.beats.time_s[sinus] - start_s, stretch.beats.rr_ms[sinus]
    explained, first_s, breath_s = max((*_fit_wave(time_s, rr_ms, s), s) for s in BREATH_LENGTHS_S.tolist())
    if explained < LEAST_EXPLAINED:
        first_s, breath_s = 0.0, paced_s
    # A breath counts if its trough, a quarter of the way through, and its peak both lie in the manoeuvre.
    first_s = (first_s + breath_s / 4) % breath_s - breath_s / 4
    bounds_s = np.arange(start_s + first_s, end_s + HEART_LAG_S + breath_s / 4, breath_s)
    return np.clip(
        bounds_s, start_s, end_s + HEART_LAG_S
    ), 60 / breath_s if explained >= LEAST_EXPLAINED else None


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
    extremes = []
    for from_s, to_s in pairwise(np.minimum(bounds_s, min(manoeuvre.next_start_s, stretch.end_s)).tolist()):
        if (
            len(sinus := stretch.sinus(from_s, to_s))
            and stretch.sinus_share(from_s, to_s) >= LEAST_SINUS_SHARE
        ):
            pair = [stretch.extreme(sinus, is_longest) for is_longest in (False, True)]
            if not any(map(stretch.borders_on_fault, pair)):
                extremes.append(pair)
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
        figures["remarks"].append("the rate did not follow slow breaths: check that they were taken")
    elif not STANDARD_PER_MIN[0] <= round(per_min) <= STANDARD_PER_MIN[1]:
        figures["remarks"].append(f"about {per_min:.0f} breaths a minute, while the limits are for 6")
