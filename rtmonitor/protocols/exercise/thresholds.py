"""The two thresholds of a graded test, and the zones between them."""

from collections.abc import Sequence

from ...config.settings import Config
from .beat_log import LoggedBeats
from .results import Threshold, ThresholdFigures


def find_thresholds(
    beats: LoggedBeats, bouts_s: Sequence[tuple[float, float]], load_unit: str | None, config: Config
) -> ThresholdFigures:
    """`bouts_s` has the start and the end of each stretch of load."""
    unknown = [
        Threshold(
            name=name,  # type: ignore[typeddict-item]
            dfa_alpha1=level,
            time_s=None,
            bpm=None,
            load=None,
            bpm_range=None,
            load_range=None,
            reason="there was no load",
            remark="",
        )
        for name, level in (
            ("first", config.thresholds.first_alpha1),
            ("second", config.thresholds.second_alpha1),
        )
    ]
    return ThresholdFigures(thresholds=unknown, zones=[], ramp=[])
