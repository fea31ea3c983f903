"""Settings of a study's nights."""

from datetime import time
from typing import Annotated

from .section import Section, about, time_of_day


class NightSettings(Section, frozen=True):
    """The nights of a study. Their figures are means over good five-minute segments."""

    start: Annotated[str, about("When a night begins on the clock, unless a diary says otherwise.")] = "23:00"
    end: Annotated[str, about("When a night ends on the clock, unless a diary says otherwise.")] = "07:00"
    min_covered_share: Annotated[
        float, about("A good segment has NN intervals for at least this share of its time.", "", 0, 1)
    ] = 0.8
    max_corrected_share: Annotated[
        float, about("In a good segment, at most this share of the intervals are corrected.", "", 0, 1)
    ] = 0.05
    min_good_segments: Annotated[
        int, about("A night with fewer good segments than this has no figures.", "", 1, 288)
    ] = 24

    @property
    def times(self) -> tuple[time, time]:
        return time_of_day("start", self.start), time_of_day("end", self.end)

    def __post_init__(self) -> None:
        if len(set(self.times)) == 1:
            raise ValueError("start and end must differ")
