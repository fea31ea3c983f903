"""What a stretch of a subject's time holds, as sums that can be added up, and the figures that come of them."""

import re
from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from ...base.arrays import Floats
from ...indices.stretch import HRV_COLUMNS

Row = dict[str, str | int | float | None]
HOUR_S = 3600.0
HRV_NAMES = tuple(column.name for column in HRV_COLUMNS)
MEASURES = ("hr_bpm", *(f"hrv_{name}" for name in HRV_NAMES), "idle")
TIME_COLUMNS = ("length_s", "wear_s", "usable_s", "gaps", "gaps_s", "beats")
FIGURE_COLUMNS = ("good_segments", "used_s", "corrected_share", *MEASURES)


class Sum(IntEnum):
    """The first places in an array of sums. Then come each measure's total, and how many segments gave it."""

    LENGTH_S = 0
    RECORDED_S = 1
    WEAR_S = 2
    USABLE_S = 3
    GAPS = 4
    GAPS_S = 5
    BEATS = 6
    # How many five-minute segments are good, and how many have each fault:
    GOOD = 7
    POORLY_COVERED = 8
    TOO_CORRECTED = 9
    WITHOUT_FIGURES = 10
    # Of the good segments:
    USED_S = 11
    INTERVALS = 12
    CORRECTED = 13


TOTALS = slice(len(Sum), len(Sum) + len(MEASURES))
COUNTS = slice(TOTALS.stop, TOTALS.stop + len(MEASURES))
SUM_COUNT = COUNTS.stop
_FAULTS = {
    Sum.POORLY_COVERED: "poorly covered",
    Sum.TOO_CORRECTED: "with too many corrections",
    Sum.WITHOUT_FIGURES: "with an irregular or broken rhythm",
}


def time_cells(sums: Floats) -> Row:
    amounts = {name: float(sums[Sum[name.upper()]]) for name in TIME_COLUMNS}
    return {name: round(value, 3) if name.endswith("_s") else round(value) for name, value in amounts.items()}


def why_without_figures(row: Row) -> str:
    """In a few words, for a row that has none. Its remarks begin with these, and go into detail."""
    return re.split("[:;]", str(row["remarks"]))[0]


def _too_few(sums: Floats, least_segments: int) -> str:
    faults = [f"{sums[place]:.0f} {words}" for place, words in _FAULTS.items() if round(sums[place])]
    rejected = f" (left out: {', '.join(faults)})" * bool(faults)
    return f"too few good segments: {sums[Sum.GOOD]:.0f} of the {least_segments} needed{rejected}"


def figure_cells(sums: Floats, least_segments: int) -> tuple[Row, str]:
    """The means over the good segments, and the reason for any that is None."""
    good, counts = round(sums[Sum.GOOD]), np.rint(sums[COUNTS]).tolist()
    cells: Row = {
        "good_segments": good,
        "used_s": round(float(sums[Sum.USED_S]), 3),
        "corrected_share": float(sums[Sum.CORRECTED] / sums[Sum.INTERVALS]) if good else None,
    }
    for name, total, count in zip(MEASURES, sums[TOTALS].tolist(), counts, strict=True):
        cells[name] = total / count if count >= least_segments else None
    if not round(sums[Sum.BEATS]):
        return cells, "no beats" if sums[Sum.RECORDED_S] else "no recording"
    if good < least_segments:
        return cells, _too_few(sums, least_segments)
    lacking = [name for name in MEASURES if cells[name] is None]
    return cells, f"{' '.join(lacking)}: too few good segments give it" * bool(lacking)


def has_figures(row: Row) -> bool:
    return row["hr_bpm"] is not None


def numbers(rows: Sequence[Row | None], name: str) -> Floats:
    """One column, with NaN for an empty cell or a missing row."""
    return np.array([row[name] if row else None for row in rows], float)


def known_mean(values: Floats) -> Floats:
    """Over the first axis, of the values that are not NaN."""
    counts = np.isfinite(values).sum(axis=0)
    means: Floats = np.nansum(values, axis=0) / np.where(counts, counts, np.nan)
    return means
