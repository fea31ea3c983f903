"""Weighing the evidence. Noise has a positive exponent too, so chaos needs every test to agree."""

import math
from dataclasses import dataclass
from typing import Literal

from .dimension import CorrelationDimension, FalseNeighbours
from .divergence import Separation
from .stationarity import Stationarity
from .surrogate_test import SurrogateTest

MIN_INTERVALS = 500
"""With fewer, the tests are so weak that finding nothing would not show that the series is noise."""
# Under chaos, neighbours end up PARTING_FACTOR times as far apart as they start. In a regular series they stay
# within REGULAR_FACTOR times that distance, and within REGULAR_SEPARATION_SD.
PARTING_FACTOR, REGULAR_FACTOR, REGULAR_SEPARATION_SD = 4.0, 2.0, 0.25


@dataclass(frozen=True)
class Evidence:
    question: str
    answer: bool | None
    """None if the method could not run."""
    finding: str


@dataclass(frozen=True)
class Verdict:
    name: Literal["chaotic", "regular", "stochastic", "inconclusive"]
    reason: str
    evidence: tuple[Evidence, ...]


def _keeps_level(found: Stationarity | None) -> Evidence:
    question = "Does it keep its level and its size?"
    if found is None:
        return Evidence(question, None, "not run")
    finding = f"{found.drift_share:.0%} of the variance is drift; the SD varies {found.sd_ratio:.1f}-fold"
    return Evidence(question, found.is_steady, finding)


def _differs_from_surrogates(test: SurrogateTest | None) -> Evidence:
    question = "Is it more orderly than its IAAFT surrogates?"
    if test is None:
        return Evidence(question, None, "not run")
    return Evidence(question, test.rejected, f"p = {test.p_value:.3f}")


def _dimension_saturates(correlation: CorrelationDimension | None) -> Evidence:
    question = "Does the correlation dimension saturate?"
    if correlation is None:
        return Evidence(question, None, "not run")
    if correlation.plateau is None:
        return Evidence(question, False, f"no plateau up to dimension {len(correlation.dimension)}")
    return Evidence(
        question, True, f"at {correlation.plateau:.2f}, from dimension {correlation.saturates_at}"
    )


def _false_neighbours_vanish(false: FalseNeighbours | None) -> Evidence:
    question = "Do false neighbours vanish?"
    if false is None:
        return Evidence(question, None, "not run")
    if false.vanish_at is None:
        return Evidence(question, False, f"never under {false.share.min():.1%}")
    return Evidence(question, True, f"at dimension {false.vanish_at}")


def _neighbours_part(apart: Separation | None) -> Evidence:
    question = "Do neighbours stay close at first, and part later?"
    if apart is None:
        return Evidence(question, None, "not run")
    return Evidence(
        question,
        apart.late > max(PARTING_FACTOR * apart.soon, REGULAR_SEPARATION_SD),
        f"{apart.soon:.2f} SD apart at first, {apart.late:.2f} after {apart.horizon} samples",
    )


def _exponent_is_positive(bits_per_sample: float) -> Evidence:
    question = "Is Wolf's exponent positive (as it also is for noise)?"
    if math.isnan(bits_per_sample):
        return Evidence(question, None, "no estimate")
    return Evidence(question, bits_per_sample > 0, f"{bits_per_sample:.4f} bit per sample")


def weigh(
    interval_count: int,
    test: SurrogateTest | None,
    correlation: CorrelationDimension | None,
    false: FalseNeighbours | None,
    apart: Separation | None,
    bits_per_sample: float,
    steadiness: Stationarity | None = None,
) -> Verdict:
    nonlinear, saturates = _differs_from_surrogates(test), _dimension_saturates(correlation)
    evidence = (
        _keeps_level(steadiness),
        nonlinear,
        saturates,
        _false_neighbours_vanish(false),
        _neighbours_part(apart),
        _exponent_is_positive(bits_per_sample),
    )
    if interval_count < MIN_INTERVALS:
        return Verdict(
            "inconclusive",
            f"A verdict needs {MIN_INTERVALS} intervals; there are {interval_count}.",
            evidence,
        )
    if steadiness and not steadiness.is_steady:
        reason = (
            "The series is not stationary, which misleads every other test. "
            "Choose a steady stretch with --start and --end."
        )
        return Verdict("inconclusive", reason, evidence)
    if apart is None or nonlinear.answer is None or saturates.answer is None:
        return Verdict("inconclusive", "Some of the tests could not run.", evidence)
    if apart.late < REGULAR_SEPARATION_SD and apart.late <= REGULAR_FACTOR * apart.soon + 0.01:
        return Verdict(
            "regular", "Neighbours never part: the series is periodic or quasi-periodic.", evidence
        )
    if all(item.answer for item in evidence):
        return Verdict("chaotic", "Every test agrees with low-dimensional deterministic chaos.", evidence)
    if nonlinear.answer:
        reason = (
            "Linear noise does not explain the series, but low-dimensional chaos is not shown. "
            "Ectopic beats, drift and changes of state have the same effect."
        )
        return Verdict("inconclusive", reason, evidence)
    if math.isnan(bits_per_sample):
        return Verdict("inconclusive", "The series varies too little for an exponent.", evidence)
    if saturates.answer:
        return Verdict(
            "inconclusive", "The dimension saturates, but the surrogates are as orderly.", evidence
        )
    return Verdict("stochastic", "No test tells the series from linear noise with its spectrum.", evidence)
