"""The Valsalva ratio: the longest interval in 30 s after release, over the shortest in or just after the strain."""

from ...config.settings import Config
from .manoeuvre import NO_STRAIN_SEEN, Manoeuvre, ManoeuvreFigures, SpoiltError, cut_short
from .stretch import Stretch
from .valsalva_pressure import measure_pressure

SHORTEST_STRAIN_S = 10.0
"""As in Denq, O'Brien and Low, J Clin Neurophysiol 15(6), 1998."""
LONGEST_STRAIN_S = 30.0
"""A release that is marked later belongs to something else."""
BREATH_IN_S = 3.0
"""So far into the strain, a fast rate is still that of the breath before it."""
JUST_AFTER_S = 5.0
"""The pressure falls once more at the release, so the rate peaks a few beats later."""
AFTER_RELEASE_S, LEAST_AFTER_RELEASE_S = 30.0, 10.0
DECISIVE_S = (-5.0, 20.0)
"""The span around the release in which the extremes mostly lie. No long stretch of it may be missing."""
GETTING_READY_S = 5.0
"""So long before the next manoeuvre, the subject draws breath or starts to move."""
STANDS_OUT = 1.1
"""Without a pressure, a strain shows only if its ratio is this many times that of the rest before it."""


def measure(manoeuvre: Manoeuvre, stretch: Stretch, config: Config, figures: ManoeuvreFigures) -> None:
    start_s, release_s = figures["start_s"], figures["end_s"]
    if round(release_s - start_s) < SHORTEST_STRAIN_S:
        raise cut_short(
            manoeuvre, release_s, f"a strain of {release_s - start_s:.0f} s, of {SHORTEST_STRAIN_S:g} needed"
        )
    if not manoeuvre.is_end_marked:
        figures["remarks"].append(
            f"no release was marked, so it is taken {config.autonomic.strain_s:g} s into the strain"
        )
    until_s = min(stretch.end_s, manoeuvre.next_start_s - GETTING_READY_S)
    after_s = min(max(until_s - release_s, 0), AFTER_RELEASE_S)
    if after_s < LEAST_AFTER_RELEASE_S:
        needed_until_s = release_s + LEAST_AFTER_RELEASE_S + GETTING_READY_S
        raise cut_short(manoeuvre, needed_until_s, f"only {after_s:.0f} quiet seconds follow the release")
    if round(after_s) < AFTER_RELEASE_S:
        figures["remarks"].append(f"only {after_s:.0f} s follow the release, so the true ratio may be higher")
    has_seen_strain = measure_pressure(stretch, until_s, figures)
    end_s = release_s + after_s
    stretch.require_regular_rhythm(start_s, end_s)
    stretch.require_sinus_beats(release_s + DECISIVE_S[0], min(release_s + DECISIVE_S[1], end_s))
    if not len(strained := stretch.sinus(start_s + BREATH_IN_S, release_s + JUST_AFTER_S)):
        raise stretch.loss(start_s, end_s)
    shortest = stretch.shortest(strained)
    longest = stretch.longest(stretch.sinus(release_s, end_s))
    shortest_ms, longest_ms = stretch.beats.rr_ms[[shortest, longest]].tolist()
    if has_seen_strain is False:
        raise SpoiltError("no strain seen", "no strain was seen: the pressure moved no more than at rest")
    figures["shortest_rr_ms"], figures["longest_rr_ms"] = shortest_ms, longest_ms
    figures["valsalva_ratio"] = longest_ms / shortest_ms
    figures["remarks"] += stretch.remarks_on_faults(start_s, end_s)
    if has_seen_strain is None and not _stands_out(stretch, start_s, end_s):
        figures["remarks"].append(NO_STRAIN_SEEN)


def _stands_out(stretch: Stretch, start_s: float, end_s: float) -> bool:
    """Whether the intervals range clearly wider than in the half minute before."""
    resting_ms, strained_ms = (
        stretch.beats.rr_ms[stretch.sinus(*span_s)]
        for span_s in ((start_s - 30, start_s - GETTING_READY_S), (start_s, end_s))
    )
    resting_ratio = resting_ms.max() / resting_ms.min() if len(resting_ms) else 1.0
    return bool(strained_ms.max() / strained_ms.min() > STANDS_OUT * resting_ratio)
