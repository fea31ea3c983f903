"""Standing: the 30:15 ratio, and the fall in pressure."""

import numpy as np

from ...base.arrays import Floats, Ints
from ...config.settings import Config
from .manoeuvre import Manoeuvre, ManoeuvreFigures, cut_short
from .sinus import Fault
from .stand_pressure import measure_fall
from .stretch import LONGEST_HOLE_S, Stretch

STAND_S = 180.0
# The beats, counted from the marker, among which healthy people have their extremes:
# Ziegler et al., Diabet Med 9(2), 1992.
SHORTEST_AMONG, LONGEST_AMONG = (6, 24), (21, 39)
LEAST_BEATS = 30
LEAST_STANDING_S = 10.0
"""Even at 180 bpm, a shorter time cannot hold LEAST_BEATS."""


def _beat_numbers(stretch: Stretch, start_s: float, end_s: float) -> tuple[Ints, Floats]:
    """The intervals that end while standing, and the number of each one's beat. Beats that were lost count too."""
    standing = np.flatnonzero(stretch.within(start_s, end_s))
    sinus = stretch.sinus(start_s, end_s)
    if not len(sinus):
        raise stretch.loss(start_s, end_s)
    time_s = stretch.beats.time_s
    usual_s = np.interp(time_s[standing], time_s[sinus], stretch.beats.rr_ms[sinus]) / 1000
    # An interval that is left out holds as many beats as would fit into it at the rate around it.
    beats_held = np.diff(time_s[standing], prepend=start_s) / usual_s
    beats_held[stretch.faults[standing] == Fault.NONE] = 1
    return standing, np.maximum(np.round(np.cumsum(beats_held)), 1)


def measure(manoeuvre: Manoeuvre, stretch: Stretch, config: Config, figures: ManoeuvreFigures) -> None:
    start_s, end_s = figures["start_s"], figures["end_s"]
    if end_s - start_s < LEAST_STANDING_S:
        raise cut_short(manoeuvre, end_s, f"{end_s - start_s:.0f} s of standing")
    measure_fall(manoeuvre, stretch, config.tilt, figures)
    standing, numbers = _beat_numbers(stretch, start_s, end_s)
    time_s = stretch.beats.time_s[standing]
    if numbers[-1] < LONGEST_AMONG[1] and end_s - time_s[-1] > LONGEST_HOLE_S:
        raise stretch.loss(start_s, end_s)
    if numbers[-1] < LEAST_BEATS:
        raise cut_short(manoeuvre, end_s, f"{numbers[-1]:.0f} beats of standing, of {LEAST_BEATS} needed")
    if numbers[-1] < LONGEST_AMONG[1]:
        figures["remarks"].append(
            f"only {numbers[-1]:.0f} beats of standing, so the true ratio may be higher"
        )
    fast_span_s, slow_span_s = (
        np.interp((first - 1, last), [0, *numbers], [start_s, *time_s]).tolist()
        for first, last in (SHORTEST_AMONG, LONGEST_AMONG)
    )
    stretch.require_regular_rhythm(start_s, slow_span_s[1])
    stretch.require_sinus_beats(*fast_span_s)
    stretch.require_sinus_beats(*slow_span_s)
    shortest = stretch.shortest(stretch.sinus(*fast_span_s))
    longest = stretch.longest(stretch.sinus(*slow_span_s))
    shortest_ms, longest_ms = stretch.beats.rr_ms[[shortest, longest]].tolist()
    figures["shortest_rr_ms"], figures["longest_rr_ms"] = shortest_ms, longest_ms
    figures["ratio_30_15"] = longest_ms / shortest_ms
    figures["remarks"] += stretch.remarks_on_faults(fast_span_s[0], slow_span_s[1])
