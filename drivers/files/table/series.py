"""What a column of numbers is, judged by the numbers alone."""

import numpy as np

from rtmonitor.base.arrays import Floats
from rtmonitor.base.medians import median
from rtmonitor.sources.choosing.plausibility import are_alike, unit_by_size


def restore_thousands(values: Floats) -> None:
    """Among intervals such as 894, one of 1.012 has a separator of thousands."""
    if (values >= 200).any() and not ((values > 0) & (values < 1)).any():
        small = np.flatnonzero((values >= 1) & (values < 10) & (values != np.round(values)))
        values[small] = np.round(values[small] * 1000, 6)


def have_interval_size(values: Floats) -> bool:
    return are_alike(values) and unit_by_size(median(values[values > 0])) in ("ms", "s")


def rises(values: Floats) -> bool:
    """Whether this runs like a clock or a counter. A stray row or a restart does not count against it."""
    steps = np.diff(values)
    falls = int(np.count_nonzero(steps < 0))
    return bool(
        len(steps) > falls
        and falls <= (0.002 * len(steps) + 1 if len(steps) > 9 else 0)
        and np.count_nonzero(steps > 0) > min(0.7 * len(steps), 20 * falls + 20)
    )


def are_even(steps: Floats, within: float = 1e-3) -> bool:
    """Whether they all differ by less than this share of the longest."""
    return bool(len(steps) > 20 and np.ptp(steps) < within * abs(steps.max()))


def wander(steps: Floats) -> bool:
    """Whether a long step tends to follow a long one, as in a heart's rhythm and not in a clock's jitter."""
    if len(steps) < 20:
        return True
    usual = np.clip(steps, *np.quantile(steps, (0.05, 0.95)))
    usual -= usual.mean()
    return bool(np.mean(usual[1:] * usual[:-1]) > 0.2 * np.mean(usual**2))


def counts_rows(values: Floats) -> bool:
    """Whole numbers that go up by one, and are too small to be a date."""
    return (
        len(values) > 1
        and bool((values == np.round(values)).all())
        and median(np.diff(values)) == 1
        and abs(values[0]) < 1e11
    )


def looks_like_beat_times(values: Floats) -> bool:
    """Rising, and not merely a few intervals that lengthen."""
    if not rises(values):
        return False
    is_whole = bool((values == np.round(values)).all())
    could_be_intervals = (values.min() >= 200 and values.max() <= 3000 and is_whole) or (
        values.min() >= 0.2 and values.max() <= 3
    )
    return not could_be_intervals and (median(np.diff(values)) >= 0.15 or not have_interval_size(values))
