"""Settings of the point-process model."""

from typing import Annotated, Literal

from .section import Section, about

MAX_LINEAR_ORDER = 11
MAX_NONLINEAR_ORDER = 3
MAX_LAGS = 16
MAX_KS_BEATS = 4096
MIN_STEP_S = 0.005


class NarlSettings(Section, frozen=True):
    """The point-process NARL model and the IDLE."""

    mode: Annotated[
        Literal["recursive", "windowed"],
        about("One update a beat, or the paper's slower local maximum likelihood."),
    ] = "recursive"
    laguerre_alpha: Annotated[
        float, about("Decay of the Laguerre functions; 0 gives plain lags.", "", 0.0, 0.9)
    ] = 0.05
    linear_order: Annotated[
        int, about("P, the highest Laguerre function in the linear terms.", "", 0, MAX_LINEAR_ORDER)
    ] = 3
    quadratic_order: Annotated[
        int, about("Q, the same for the quadratic terms; -1 for none.", "", -1, MAX_NONLINEAR_ORDER)
    ] = 2
    cubic_order: Annotated[
        int, about("K, the same for the cubic terms; -1 for none.", "", -1, MAX_NONLINEAR_ORDER)
    ] = 1
    orthogonal_search: Annotated[
        bool, about("Keep only the nonlinear terms that fast orthogonal search selects at each fit.")
    ] = False
    lags: Annotated[
        int, about("M, the size of the Jacobian and the number of Lyapunov exponents.", "beats", 1, MAX_LAGS)
    ] = 4
    window_s: Annotated[
        float, about("Span of the Lyapunov exponents, and of the windowed fit.", "s", 30.0, 600.0)
    ] = 90.0
    memory_s: Annotated[
        float, about("A beat's weight in the fit falls by e in this time.", "s", 10.0, 1e9)
    ] = 30.0
    shape_memory_s: Annotated[
        float, about("The same for the shape parameter, in the recursive mode.", "s", 5.0, 1e9)
    ] = 15.0
    linear_penalty: Annotated[
        float, about("Pull of the linear terms toward zero, whatever the amplitude.", "beats", 0.0, 1e4)
    ] = 1.0
    nonlinear_penalty: Annotated[float, about("The same for the other terms.", "beats", 0.0, 1e4)] = 10.0
    spectrum_order: Annotated[
        int,
        about(
            "The band powers refit the linear kernel up to this Laguerre function; 0 takes the model's own.",
            "",
            0,
            MAX_LINEAR_ORDER,
        ),
    ] = 5
    ks_beats: Annotated[int, about("Span of the live KS distance.", "beats", 64, MAX_KS_BEATS)] = 512
    step_s: Annotated[
        float,
        about("Time between estimates within an interval, in the windowed mode; 0 for none.", "s", 0.0, 1.0),
    ] = 0.0

    def __post_init__(self) -> None:
        if self.step_s > 0 and self.mode != "windowed":
            raise ValueError('narl.step_s needs narl.mode = "windowed"; set that too, or leave step_s at 0')
        if 0 < self.step_s < MIN_STEP_S:
            raise ValueError(f"narl.step_s must be 0 or at least {MIN_STEP_S} s")
