"""Settings of the point-process model."""

from typing import Annotated, Literal

from msgspec import Meta

from .section import AnalysisSection, about

MAX_LINEAR_ORDER = 11
MAX_NONLINEAR_ORDER = 3
MAX_LAGS = 16
MAX_KS_BEATS = 4096
MIN_STEP_S = 0.005


class NarlSettings(AnalysisSection, frozen=True):
    """The point-process model (nonlinear autoregressive, with Laguerre functions), which gives the IDLE."""

    mode: Annotated[
        Literal["recursive", "windowed"],
        about(
            "How the model is fitted: by one update at each beat, or afresh on a window, as in the paper, which "
            "is slower."
        ),
    ] = "recursive"
    laguerre_alpha: Annotated[
        float,
        about(
            "How slowly the Laguerre functions decay. A larger value looks further back; 0 uses single past "
            "beats.",
            "",
            0.0,
            0.9,
        ),
    ] = 0.05
    linear_order: Annotated[
        int, about("P, the highest Laguerre function in the linear terms.", "", 0, MAX_LINEAR_ORDER)
    ] = 3
    quadratic_order: Annotated[
        int,
        about(
            "Q, the highest Laguerre function in the quadratic terms; -1 for none.",
            "",
            -1,
            MAX_NONLINEAR_ORDER,
        ),
    ] = 2
    cubic_order: Annotated[
        int,
        about(
            "K, the highest Laguerre function in the cubic terms; -1 for none.", "", -1, MAX_NONLINEAR_ORDER
        ),
    ] = 2
    orthogonal_search: Annotated[
        bool, about("Keep only the nonlinear terms that fast orthogonal search selects at each fit.")
    ] = False
    lags: Annotated[
        int,
        about(
            "M, the number of past beats that the Lyapunov exponents cover. There is one exponent for each.",
            "beats",
            1,
            MAX_LAGS,
        ),
    ] = 4
    window_s: Annotated[
        float,
        about(
            "The Lyapunov exponents are means over this long. It is also the window of the windowed fit.",
            "s",
            30.0,
            600.0,
        ),
    ] = 90.0
    memory_s: Annotated[
        float, about("A beat's weight in the fit falls to 37 % (1/e) in this time.", "s", 10.0, 1e9)
    ] = 30.0
    shape_memory_s: Annotated[
        float,
        about(
            "Like memory_s, but for the scatter of the intervals around the model's prediction. It applies in "
            "the recursive mode.",
            "s",
            5.0,
            1e9,
        ),
    ] = 15.0
    linear_penalty: Annotated[
        float,
        about(
            "How strongly the linear terms are pulled toward zero, so that they fit less noise.",
            "beats",
            0.0,
            1e4,
        ),
    ] = 7.0
    nonlinear_penalty: Annotated[
        Annotated[float, Meta(ge=0.0, le=1e4)] | Literal["auto"],
        about(
            'How strongly the nonlinear terms are pulled toward zero. With "auto" they are used only while they'
            " explain more than chance would. While they do, both penalties weaken and the fit remembers more "
            "beats.",
            "beats",
        ),
    ] = "auto"
    spectrum_order: Annotated[
        int,
        about(
            "The band powers come from a separate linear fit of this order; 0 uses the main model.",
            "",
            0,
            MAX_LINEAR_ORDER,
        ),
    ] = 5
    ks_beats: Annotated[
        int,
        about(
            "The KS distance, which measures the model's misfit, covers this many beats.",
            "beats",
            64,
            MAX_KS_BEATS,
        ),
    ] = 512
    step_s: Annotated[
        float,
        about("Time between estimates within an interval, in the windowed mode; 0 for none.", "s", 0.0, 1.0),
    ] = 0.0

    def __post_init__(self) -> None:
        if self.step_s > 0 and self.mode != "windowed":
            raise ValueError('narl.step_s needs narl.mode = "windowed"; set that too, or leave step_s at 0')
        if 0 < self.step_s < MIN_STEP_S:
            raise ValueError(f"narl.step_s must be 0 or at least {MIN_STEP_S} s")
