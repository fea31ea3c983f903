"""Settings of Wolf's exponent and the whole-series methods."""

import functools
from typing import Annotated, Literal

from msgspec import Meta

from .section import AnalysisSection, Section, about

MIN_STEPS = 10
MIN_THEILER = 10


@functools.cache
def theiler_window(dimension: int, delay: int) -> int:
    """Points this close in time are one stretch of orbit, not neighbours."""
    return max(MIN_THEILER, (dimension - 1) * delay)


@functools.cache
def needed_length(dimension: int, delay: int, evolve: int) -> int:
    """The shortest series that has a Wolf exponent."""
    return (dimension - 1) * delay + evolve + max(MIN_STEPS * evolve, 3 * theiler_window(dimension, delay))


class WolfSettings(AnalysisSection, frozen=True):
    """Wolf's largest Lyapunov exponent."""

    window_beats: Annotated[int, about("Length of the sliding window.", "beats", 200, 16384)] = 1024
    min_beats: Annotated[
        int,
        about("The first value comes after this many beats, before the window is full.", "beats", 100, 16384),
    ] = 300
    refresh_beats: Annotated[int, about("The exponent is computed again this often.", "beats", 1, 1024)] = 32
    dimension: Annotated[
        Annotated[int, Meta(ge=1, le=20)] | Literal["auto"],
        about(
            'The number of intervals in a pattern (embedding dimension); "auto" chooses it from the first '
            "beats."
        ),
    ] = 4
    delay: Annotated[
        Annotated[int, Meta(ge=1, le=50)] | Literal["auto"],
        about(
            'The spacing of a pattern\'s intervals (embedding delay); "auto" chooses it from the first beats.',
            "beats",
        ),
    ] = 10
    baseline_beats: Annotated[
        int,
        about(
            'An "auto" dimension or delay is chosen once, from this many beats at the start.',
            "beats",
            300,
            4096,
        ),
    ] = 300
    evolve: Annotated[
        int,
        about(
            "Two similar patterns are followed for this long, and then a new neighbour is chosen.",
            "beats",
            1,
            100,
        ),
    ] = 11
    scales: Annotated[
        Literal["fixed", "relative"],
        about(
            'With "fixed" scales the exponent depends on the size of the variability. "relative" scales grow with'
            " the window's SD, so that it does not."
        ),
    ] = "fixed"
    min_scale_ms: Annotated[
        float, about("With fixed scales, a neighbour must be at least this far away.", "ms", 0.01, 1000)
    ] = 25.0
    max_scale_ms: Annotated[
        float, about("With fixed scales, neighbours within this distance are preferred.", "ms", 0.01, 2000)
    ] = 35.0
    min_scale_sd: Annotated[
        float,
        about(
            "With relative scales, a neighbour must be at least this far away.", "SD of the window", 0.001, 10
        ),
    ] = 0.5
    max_scale_sd: Annotated[
        float,
        about(
            "With relative scales, neighbours within this distance are preferred.",
            "SD of the window",
            0.001,
            10,
        ),
    ] = 0.7

    def __post_init__(self) -> None:
        if self.min_scale_ms >= self.max_scale_ms:
            raise ValueError("min_scale_ms must be less than max_scale_ms")
        if self.min_scale_sd >= self.max_scale_sd:
            raise ValueError("min_scale_sd must be less than max_scale_sd")
        if self.min_beats > self.window_beats:
            raise ValueError("min_beats must not exceed window_beats")
        dimension = 2 if self.dimension == "auto" else self.dimension
        needed = needed_length(dimension, 1 if self.delay == "auto" else self.delay, self.evolve)
        if needed > self.window_beats:
            raise ValueError(f"this dimension, delay and evolve need window_beats of at least {needed}")


class PointwiseSettings(AnalysisSection, frozen=True):
    """The pointwise dimension as a live trend."""

    enabled: Annotated[bool, about("Add the column pointwise_dimension.")] = False
    dimension: Annotated[
        int, about("The number of intervals in a pattern (embedding dimension).", "", 1, 50)
    ] = 20
    delay: Annotated[
        int, about("The spacing of a pattern's intervals (embedding delay).", "beats", 1, 50)
    ] = 9
    window_beats: Annotated[
        int, about("Each pattern is compared with those of this many beats before it.", "beats", 300, 16384)
    ] = 1024
    smooth_beats: Annotated[int, about("The trend is the mean over this many beats.", "beats", 1, 1024)] = 32


class ChaosSettings(Section, frozen=True):
    """The chaos command. Its pointwise dimension and recurrence plots use the embedding that it chooses, unless you
    change [pointwise]."""

    series: Annotated[
        Literal["intervals", "heart-rate"], about("Study the intervals, or the heart rate resampled at 2 Hz.")
    ] = "intervals"
    corrected: Annotated[
        bool, about("Study the corrected (NN) intervals; false keeps ectopic beats as measured.")
    ] = True
    max_delay: Annotated[int, about("The longest delay tried.", "samples", 2, 500)] = 50
    max_dimension: Annotated[int, about("The highest embedding dimension tried.", "", 3, 40)] = 12
    surrogates: Annotated[
        int,
        about(
            "The number of surrogate series of each kind that the recording is tested against. With 39, the "
            "least possible p is 0.05.",
            "",
            39,
            9999,
        ),
    ] = 39
    seed: Annotated[int, about("The seed of the random numbers that make the surrogates.", "", 0, 2**32)] = 0
