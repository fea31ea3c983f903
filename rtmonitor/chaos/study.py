"""Every whole-series method on one series of intervals. A method that cannot run leaves its reason."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields, is_dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats
from ..base.errors import InputError
from ..config.chaos import ChaosSettings, PointwiseSettings, WolfSettings, needed_length
from ..config.settings import Config
from . import attractor, divergence
from .delay import MIN_PAIRS, Delays, choose_delay
from .dimension import (
    CorrelationDimension,
    FalseNeighbours,
    box_counting_dimension,
    correlation_dimension,
    false_neighbours,
)
from .embedding import choose_dimension
from .neighbours import MIN_POINTS
from .pavlov import steady_figures
from .series import as_intervals, heart_rate, stretches
from .stationarity import Stationarity, stationarity
from .surrogate_test import Kind, SurrogateTest, surrogate_test
from .surrogates import iaaft
from .verdict import Verdict, weigh

T = TypeVar("T")
Progress = Callable[[str, float], object]
"""Told what is being done and the share of the whole that is done."""

LEAST_MAX_DELAY = 5
LEAST_MAX_DIMENSION = 3
DETAIL_POINTS = 1200
_PICTURES_ONLY = {"values", "coordinates", "distances", "recurrence_detail"}


@dataclass
class Study:
    """The fields' names are the keys of the JSON file."""

    values: Floats
    """The series studied: intervals in ms, or heart rate in beats a minute at 2 Hz."""
    stationarity: Stationarity | None = None
    delay: int = 1
    dimension: int = LEAST_MAX_DIMENSION
    dimension_chosen_by: str = "no method could run"
    delays: Delays | None = None
    false_neighbours: FalseNeighbours | None = None
    correlation_dimension: CorrelationDimension | None = None
    box_counting: CorrelationDimension | None = None
    principal_components: attractor.PrincipalComponents | None = None
    exponent_bits_per_sample: Floats | None = None
    surrogate_exponent_bits_per_sample: Floats | None = None
    separation: divergence.Separation | None = None
    surrogate_tests: dict[str, SurrogateTest] = field(default_factory=dict)
    pointwise_embedding: dict[str, int] | None = None
    """Of the intervals, for the pointwise dimension and the recurrences."""
    pointwise: attractor.PointwiseDimension | None = None
    recurrences: attractor.Recurrences | None = None
    recurrence_detail: attractor.Recurrences | None = None
    """The middle of the series at full resolution, when `recurrences` had to be thinned."""
    pavlov: dict[str, Any] = field(default_factory=dict)
    verdict: Verdict = field(default_factory=lambda: weigh(0, None, None, None, None, math.nan))
    wolf_settings: dict[str, int | float] | None = None
    skipped: list[str] = field(default_factory=list)

    def attempt(self, method: Callable[..., T], *arguments: Any, **options: Any) -> T | None:
        """The method's result; or None, with the reason in `skipped`."""
        try:
            return method(*arguments, **options)
        except InputError as error:
            if str(error) not in self.skipped:
                self.skipped.append(str(error))
            return None


def _choose_embedding(study: Study, settings: ChaosSettings) -> int:
    """Fill in the delay and the dimension. Returns the highest dimension that the length allows."""
    values = study.values
    longest_span = len(values) - MIN_POINTS
    # In a short series, the delay must leave room for a few dimensions.
    longest_delay = min((len(values) - MIN_PAIRS) // 2, longest_span // (2 * LEAST_MAX_DIMENSION))
    max_delay = min(settings.max_delay, max(longest_delay, LEAST_MAX_DELAY))
    study.delays = study.attempt(choose_delay, values, max_delay)
    if study.delays:
        study.delay = study.delays.chosen
    max_dimension = min(settings.max_dimension, max(longest_span // study.delay, LEAST_MAX_DIMENSION))
    study.false_neighbours = study.attempt(false_neighbours, values, study.delay, max_dimension)
    study.correlation_dimension = study.attempt(correlation_dimension, values, study.delay, max_dimension)
    if study.false_neighbours and study.correlation_dimension:
        chosen, study.dimension_chosen_by = choose_dimension(
            study.false_neighbours, study.correlation_dimension
        )
        study.dimension = max(chosen, 2)
    return max_dimension


def _wolf_settings(study: Study) -> dict[str, int | float] | None:
    """The settings behind the exponent of a study of intervals, within what [wolf] accepts."""
    if study.false_neighbours is None:
        return None
    dimension, delay = min(study.dimension, 20), min(study.delay, 50)
    evolve, least_ms, most_ms = divergence.wolf_parameters(study.values, dimension, delay)
    least_ms = min(max(round(least_ms, 2), 0.01), 1000.0)
    chosen = {
        "dimension": dimension,
        "delay": delay,
        "evolve": evolve,
        "min_scale_ms": least_ms,
        "max_scale_ms": min(max(round(most_ms, 2), least_ms + 0.01), 2000.0),
    }
    defaults, needed = WolfSettings(), needed_length(dimension, delay, evolve)
    if needed > defaults.min_beats:
        chosen |= {"min_beats": needed, "window_beats": max(needed, defaults.window_beats)}
    return chosen


def _test_surrogates(
    study: Study,
    intervals: Floats,
    prepare: Callable[[Floats], Floats],
    settings: ChaosSettings,
    tell: Progress,
) -> None:
    def advance(kind: Kind, share_before: float, share: float) -> None:
        tell(f"{kind.replace('_', '-')} surrogates", share_before + 0.3 * share)

    run = partial(surrogate_test, count=settings.surrogates, seed=settings.seed, prepare=prepare)
    shares_before: dict[Kind, float] = {"iaaft": 0.3, "phase_randomised": 0.6}
    for kind, share_before in shares_before.items():
        told = partial(advance, kind, share_before)
        if test := study.attempt(run, intervals, study.dimension, study.delay, kind, advance=told):
            study.surrogate_tests[kind] = test


def _follow_over_time(study: Study, intervals: Floats, dimension: int, delay: int) -> None:
    """Fill in Mayer-Kress's pointwise dimension and recurrences."""
    study.pointwise_embedding = {"dimension": dimension, "delay": delay}
    study.pointwise = study.attempt(attractor.pointwise_dimension, intervals, dimension, delay)
    study.recurrences = study.attempt(attractor.recurrences, intervals, dimension, delay)
    if study.recurrences and study.recurrences.stride > 1:
        length = DETAIL_POINTS + (dimension - 1) * delay
        middle = intervals[(len(intervals) - length) // 2 :][:length]
        study.recurrence_detail = study.attempt(attractor.recurrences, middle, dimension, delay)


def _heart_rate(nn_ms: Floats) -> Floats:
    # A phase-randomised surrogate is Gaussian, so it can hold an interval that no heart could.
    return heart_rate(np.maximum(nn_ms, 0.1 * nn_ms.mean()))


def study_intervals(
    nn_ms: ArrayLike, config: Config | None = None, progress: Progress | None = None
) -> Study:
    """What `rtmonitor chaos` computes, except the point-process model, under `config.chaos` and `config.pointwise`."""
    config, tell = config or Config(), progress or (lambda doing, share: None)
    settings, intervals = config.chaos, as_intervals(nn_ms)
    prepare: Callable[[Floats], Floats] = _heart_rate if settings.series == "heart-rate" else np.asarray
    study = Study(prepare(intervals))
    values = study.values

    study.stationarity = study.attempt(stationarity, values)
    tell("delay and dimension", 0.0)
    max_dimension = _choose_embedding(study, settings)
    study.box_counting = study.attempt(box_counting_dimension, values, study.delay, max_dimension)
    study.principal_components = study.attempt(
        attractor.principal_components, values, max(study.dimension, 3), study.delay
    )

    tell("exponents", 0.2)
    exponents = study.attempt(divergence.exponent_by_dimension, values, study.delay, max_dimension)
    study.exponent_bits_per_sample = exponents
    if exponents is not None:
        rng = np.random.default_rng(settings.seed)
        surrogate = prepare(np.concatenate([iaaft(part, rng) for part in stretches(intervals)]))
        study.surrogate_exponent_bits_per_sample = study.attempt(
            divergence.exponent_by_dimension, surrogate, study.delay, max_dimension
        )
    study.separation = study.attempt(divergence.separation, values, study.dimension, study.delay)
    _test_surrogates(study, intervals, prepare, settings, tell)
    study.verdict = weigh(
        len(intervals),
        study.surrogate_tests.get("iaaft"),
        study.correlation_dimension,
        study.false_neighbours,
        study.separation,
        math.nan if exponents is None else exponents[study.dimension - 1],
        study.stationarity,
    )

    tell("pointwise dimension and recurrences", 0.9)
    # The monitor and Mayer-Kress's methods embed intervals, whichever series was studied.
    interval_study = study
    if settings.series != "intervals":
        interval_study = Study(intervals)
        _choose_embedding(interval_study, settings)
    study.wolf_settings = _wolf_settings(interval_study)
    embedding = interval_study if config.pointwise == PointwiseSettings() else config.pointwise
    _follow_over_time(study, intervals, embedding.dimension, embedding.delay)
    study.pavlov = steady_figures(intervals)
    return study


def as_json(result: Any) -> Any:
    """A result as plain lists and dicts, with None for NaN and without the bulk that only pictures need."""
    if is_dataclass(result):
        result = {f.name: getattr(result, f.name) for f in fields(result) if f.name not in _PICTURES_ONLY}
    if isinstance(result, np.ndarray | np.generic):
        result = result.tolist()
    if isinstance(result, dict):
        return {name: as_json(value) for name, value in result.items()}
    if isinstance(result, list | tuple):
        return [as_json(value) for value in result]
    if isinstance(result, float):
        return float(f"{result:.6g}") if math.isfinite(result) else None
    return result
