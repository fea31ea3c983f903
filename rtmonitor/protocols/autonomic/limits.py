"""The lower limits of normal, as tables 4 and 5 of the review that `SOURCE` names give them."""

from collections.abc import Mapping
from typing import Any, TypedDict

from ...config.autonomic import AutonomicSettings
from .manoeuvre import Verdict

SOURCE = "Serhiyenko and Serhiyenko, World J Diabetes 9(1):1-24, 2018"
OWN_SOURCE = "this laboratory's settings"
# By the first age of each band of five years. The last band takes in 75.
LOWEST_EI_RATIO = {
    20: 1.17, 25: 1.15, 30: 1.13, 35: 1.12, 40: 1.10, 45: 1.08, 50: 1.07, 55: 1.06, 60: 1.04, 65: 1.03, 70: 1.02,
}  # fmt: skip
OLDEST_YEARS = 75
# The lowest normal value and the lowest borderline one.
_FOR_ALL_AGES = {"swing_bpm": (15.0, 11.0), "valsalva_ratio": (1.21, 1.11), "ratio_30_15": (1.04, 1.01)}
DECIMALS = {"ei_ratio": 2, "swing_bpm": 0, "valsalva_ratio": 2, "ratio_30_15": 2}
"""A figure is judged as it is shown."""


class Limit(TypedDict):
    lowest_normal: float | None
    lowest_borderline: float | None
    ages: str
    """For whom it holds, or why there is none."""
    source: str


def _ei_limit(age_years: float) -> Limit:
    lowest, youngest = None, min(LOWEST_EI_RATIO)
    if not age_years:
        ages = "the age is unknown"
    elif not youngest <= int(age_years) <= OLDEST_YEARS:
        ages = f"the source covers only ages {youngest}-{OLDEST_YEARS}"
    else:
        first = max(first for first in LOWEST_EI_RATIO if first <= age_years)
        last = OLDEST_YEARS if first == max(LOWEST_EI_RATIO) else first + 4
        lowest, ages = LOWEST_EI_RATIO[first], f"ages {first}-{last}"
    return Limit(lowest_normal=lowest, lowest_borderline=None, ages=ages, source=SOURCE)


def limits_for(age_years: float, settings: AutonomicSettings) -> dict[str, Limit]:
    """By figure. An age of 0 is unknown."""
    limits = {"ei_ratio": _ei_limit(age_years)}
    for name, (normal, borderline) in _FOR_ALL_AGES.items():
        limits[name] = Limit(
            lowest_normal=normal, lowest_borderline=borderline, ages="not by age", source=SOURCE
        )
    for name in limits:
        if own := getattr(settings, f"lowest_{name}"):
            limits[name] = Limit(
                lowest_normal=own, lowest_borderline=None, ages="own limit", source=OWN_SOURCE
            )
    return limits


def judge(figures: Mapping[str, Any], limits: Mapping[str, Limit]) -> dict[str, Verdict]:
    verdicts: dict[str, Verdict] = {}
    for name, limit in limits.items():
        if figures[name] is not None and (normal := limit["lowest_normal"]):
            shown = round(figures[name], DECIMALS[name])
            is_borderline = shown >= (limit["lowest_borderline"] or normal)
            verdicts[name] = "within" if shown >= normal else "borderline" if is_borderline else "below"
    return verdicts
