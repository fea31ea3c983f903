"""Settings of a phase's steady stretches."""

from typing import Annotated

from .section import AnalysisSection, about

SHORTEST_STRETCH_S = 30.0


class SteadySettings(AnalysisSection, frozen=True):
    """Steady stretches: the parts of each phase from which a study takes its figures."""

    settle_s: Annotated[float, about("The time that is left out after each marker.", "s", 0, 3600)] = 60.0
    stretch_s: Annotated[
        float,
        about(
            "The length of each stretch. With 0, `study` chooses a length, and other commands cut no stretches.",
            "s",
            0,
            3600,
        ),
    ] = 0.0

    def __post_init__(self) -> None:
        if 0 < self.stretch_s < SHORTEST_STRETCH_S:
            raise ValueError(f"stretch_s must be 0, or at least {SHORTEST_STRETCH_S:.0f}")
