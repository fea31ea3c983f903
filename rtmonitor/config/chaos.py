"""Settings of Wolf's exponent and the whole-series methods."""

from typing import Annotated, Literal

from .section import Section, about

MIN_STEPS = 10
MIN_THEILER = 10


def theiler_window(dimension: int, delay: int) -> int:
    """Points this close in time are one stretch of orbit, not neighbours."""
    return max(MIN_THEILER, (dimension - 1) * delay)


def needed_length(dimension: int, delay: int, evolve: int) -> int:
    """The shortest series that has a Wolf exponent."""
    return (dimension - 1) * delay + evolve + max(MIN_STEPS * evolve, 3 * theiler_window(dimension, delay))


class WolfSettings(Section, frozen=True):
    """Wolf's largest Lyapunov exponent."""

    window_beats: Annotated[int, about("Length of the sliding window.", "beats", 200, 16384)] = 1024
    min_beats: Annotated[
        int, about("A partial window is reported from this length on.", "beats", 100, 16384)
    ] = 300
    refresh_beats: Annotated[int, about("The exponent is computed again this often.", "beats", 1, 1024)] = 32
    dimension: Annotated[
        int | Literal["auto"], about('Embedding dimension; "auto" takes it from the baseline.', "", 1, 20)
    ] = 4
    delay: Annotated[
        int | Literal["auto"], about('Embedding delay; "auto" takes it from the baseline.', "beats", 1, 50)
    ] = 10
    baseline_beats: Annotated[
        int, about('"auto" chooses from this many first beats, and then holds.', "beats", 300, 4096)
    ] = 300
    evolve: Annotated[int, about("A pair is followed this long before replacement.", "beats", 1, 100)] = 11
    scales: Annotated[
        Literal["fixed", "relative"],
        about('"fixed" scales also see the size of the variability; "relative" ones follow its SD.'),
    ] = "fixed"
    min_scale_ms: Annotated[
        float, about("Fixed scales: the nearest neighbour allowed.", "ms", 0.01, 1000)
    ] = 25.0
    max_scale_ms: Annotated[float, about("Fixed scales: the radius searched first.", "ms", 0.01, 2000)] = 35.0
    min_scale_sd: Annotated[
        float, about("Relative scales: the nearest neighbour allowed.", "SD of the window", 0.001, 10)
    ] = 0.5
    max_scale_sd: Annotated[
        float, about("Relative scales: the radius searched first.", "SD of the window", 0.001, 10)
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


class PointwiseSettings(Section, frozen=True):
    """The pointwise dimension as a live trend."""

    enabled: Annotated[bool, about("Add the column pointwise_dimension.")] = False
    dimension: Annotated[int, about("Embedding dimension.", "", 1, 50)] = 20
    delay: Annotated[int, about("Embedding delay.", "beats", 1, 50)] = 9
    window_beats: Annotated[int, about("Neighbours come from this many last beats.", "beats", 300, 16384)] = (
        1024
    )
    smooth_beats: Annotated[int, about("The trend is the mean over this many beats.", "beats", 1, 1024)] = 32


class ChaosSettings(Section, frozen=True):
    """The chaos command. Mayer-Kress's methods take their delay and dimension from [pointwise]."""

    series: Annotated[
        Literal["intervals", "heart-rate"], about("Study the intervals, or the heart rate resampled at 2 Hz.")
    ] = "intervals"
    corrected: Annotated[bool, about("Use the NN series; false keeps ectopic beats as measured.")] = True
    max_delay: Annotated[int, about("The longest delay tried.", "samples", 2, 500)] = 50
    max_dimension: Annotated[int, about("The highest embedding dimension tried.", "", 3, 40)] = 12
    surrogates: Annotated[
        int, about("Surrogates of each kind; 39 can just reach p = 0.05.", "", 39, 9999)
    ] = 39
    seed: Annotated[int, about("Seed of the surrogates.", "", 0, 2**32)] = 0
