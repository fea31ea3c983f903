"""What a column of numbers is, judged by the numbers alone."""

import numpy as np

from rtmonitor.arrays import Floats

from .intervals import unit_by_size

_JUDGED = 8000
_PART, _PARTS = 400, 7


def _texture(values: Floats) -> tuple[float, float]:
    """The lag-1 correlation and the kurtosis of the steps, as they are in most parts of the series."""
    found = []
    for part in np.array_split(values, min(max(len(values) // _PART, 1), _PARTS)):
        steps = np.diff(np.clip(part, -1e30, 1e30))
        steps -= steps.mean()
        power = float(np.mean(steps**2)) + 1e-30
        found.append((np.mean(steps[1:] * steps[:-1]) / power, np.mean(steps**4) / power**2))
    correlation, kurtosis = np.median(found, axis=0).tolist()
    return correlation, kurtosis


def _recurrence(values: Floats) -> float:
    """How regularly the steep steps return: the highest later peak in the autocorrelation of their power."""
    steps = np.abs(np.diff(np.clip(values, -1e30, 1e30)))
    power = np.minimum(steps, np.quantile(steps, 0.99)) ** 2
    power = np.convolve(power, np.ones(max(len(power) // 800, 3)), "valid")
    spectrum = np.abs(np.fft.rfft(power - power.mean(), 2 * len(power))) ** 2
    correlation = np.fft.irfft(spectrum)[: len(power) // 2]
    correlation /= correlation[0] + 1e-30
    return float((correlation - np.maximum(np.minimum.accumulate(correlation), 0)).max())


def looks_like_ecg(values: Floats, even_faintly: bool = False) -> bool:
    """Converter counts can lie where intervals do, but only a QRS is both rare and several steep steps long.

    Ectopic beats are as rare, yet reverse at once; breathing is as smooth, yet never rare. At low rates a
    QRS is only a step or two long, and is known by its regular return.
    """
    values = values[:_JUDGED]
    if len(values) < 200:
        return False
    correlation, kurtosis = _texture(values)
    if even_faintly and correlation > 0.35 and kurtosis > 3.3:
        return True
    return kurtosis > 4 and (
        correlation > 0.5 or (correlation > 0.1 and len(values) >= 2000 and _recurrence(values) > 0.25)
    )


def looks_like_intervals(values: Floats) -> bool:
    positive = values[values > 0]
    median = float(np.median(positive)) if len(positive) else 0.0
    return bool(
        np.count_nonzero((positive > median / 4) & (positive < median * 4)) > 0.75 * len(positive) - 2
        and np.count_nonzero(values < 0) <= 0.01 * len(values) + 1
        and unit_by_size(median) in ("ms", "s")
        and not looks_like_ecg(values)
    )


def rises(values: Floats) -> bool:
    """Whether this runs like a clock or a counter. A stray row or a restart does not count against it."""
    steps = np.diff(values)
    falls = int(np.count_nonzero(steps < 0))
    return bool(
        len(steps) > falls
        and falls <= (0.002 * len(steps) + 1 if len(steps) > 9 else 0)
        and np.count_nonzero(steps > 0) > min(0.7 * len(steps), 20 * falls + 20)
    )


def counts_rows(values: Floats) -> bool:
    """Whole numbers that go up by one, and are too small to be a date."""
    return (
        len(values) > 1
        and bool((values == np.round(values)).all())
        and np.median(np.diff(values)) == 1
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
    return not could_be_intervals and (
        float(np.median(np.diff(values))) >= 0.15 or not looks_like_intervals(values)
    )
