"""What a column of numbers is, judged by the numbers alone."""

import numpy as np

from rtmonitor.base.arrays import Floats
from rtmonitor.base.medians import median

from ..intervals import unit_by_size

_JUDGED = 8000
_BPM = (25, 200)
_PART, _PARTS = 400, 7
_QRS_RATE_HZ, _QRS_PART_S, _QRS_PARTS = 250, 8, 15


def _texture(values: Floats) -> tuple[float, float]:
    """The lag-1 correlation and the kurtosis of the steps, as they are in most parts of the series."""
    found = []
    for part in np.array_split(values, min(max(len(values) // _PART, 1), _PARTS)):
        steps = np.diff(np.clip(part, -1e30, 1e30))
        steps -= steps.mean()
        power = float(np.mean(steps**2)) + 1e-30
        found.append((np.mean(steps[1:] * steps[:-1]) / power, np.mean(steps**4) / power**2))
    correlation, kurtosis = map(median, zip(*found, strict=True))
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


def _is_spiky(raw: Floats, raw_hz: float) -> bool:
    factor = max(round(raw_hz / _QRS_RATE_HZ), 1)
    values, rate_hz = raw[: len(raw) // factor * factor].reshape(-1, factor).mean(axis=1), raw_hz / factor
    width = max(round(0.02 * rate_hz), 1)  # One period of mains hum.
    smooth = np.convolve(values - values[0], np.ones(width) / width, "valid")
    slopes = smooth[width // 2 + 1 :] - smooth[: -(width // 2 + 1)]
    fall, rise = np.abs(np.quantile(slopes, (0.01, 0.99)))
    if min(rise, fall) <= max(5 * median(np.abs(slopes)), max(rise, fall) / 3):
        return False
    # Among intervals, an ectopic beat is a spike too, but it is made in one step.
    if np.quantile(np.abs(np.diff(raw)), 0.999) > max(rise, fall) * max(1, 600 / raw_hz):
        return False
    rises_at, falls_at = np.flatnonzero(slopes >= rise), np.flatnonzero(slopes <= -0.6 * fall)
    if not len(rises_at) or not len(falls_at):
        return False
    is_narrow = np.abs(rises_at[:, None] - falls_at).min(axis=1) < 0.07 * rate_hz
    spacings_s = np.diff(falls_at[np.diff(falls_at, prepend=-np.inf) > 0.2 * rate_hz]) / rate_hz
    if is_narrow.mean() < 0.7 or len(spacings_s) < 3 or median(spacings_s) > 2:
        return False
    return bool((np.abs(spacings_s / median(spacings_s) - 1) < 0.25).mean() >= 0.6)


def has_qrs(values: Floats, rate_hz: float) -> bool:
    """Whether steep, narrow complexes recur at a heart's pace. A pulse wave rises as fast, but falls slowly."""
    values = np.clip(values[np.isfinite(values)], -1e30, 1e30)
    if len(values) < 4 * rate_hz:
        return False
    parts = np.array_split(values, max(int(len(values) / rate_hz / _QRS_PART_S), 1))[:_QRS_PARTS]
    return 3 * sum(_is_spiky(part, rate_hz) for part in parts) >= len(parts)


def restore_thousands(values: Floats) -> None:
    """Among intervals such as 894, one of 1.012 has a separator of thousands."""
    if (values >= 200).any() and not ((values > 0) & (values < 1)).any():
        small = np.flatnonzero((values >= 1) & (values < 10) & (values != np.round(values)))
        values[small] = np.round(values[small] * 1000, 6)


def are_alike(values: Floats) -> bool:
    """Whether they are positive and mostly of one size, as intervals in any unit are."""
    positive = values[values > 0]
    usual = median(positive, 0.0)
    return bool(
        np.count_nonzero((positive > usual / 4) & (positive < usual * 4)) > 0.75 * len(positive) - 2
        and np.count_nonzero(values < 0) <= 0.01 * len(values) + 1
        and usual
    )


def looks_like_intervals(values: Floats) -> bool:
    return (
        are_alike(values)
        and unit_by_size(median(values[values > 0])) in ("ms", "s")
        and not looks_like_ecg(values)
    )


def looks_like_rates(values: Floats) -> bool:
    return bool(len(values) and _BPM[0] <= median(values) < _BPM[1] and values.min() >= 0)


def rises(values: Floats) -> bool:
    """Whether this runs like a clock or a counter. A stray row or a restart does not count against it."""
    steps = np.diff(values)
    falls = int(np.count_nonzero(steps < 0))
    return bool(
        len(steps) > falls
        and falls <= (0.002 * len(steps) + 1 if len(steps) > 9 else 0)
        and np.count_nonzero(steps > 0) > min(0.7 * len(steps), 20 * falls + 20)
    )


def only_jitters(steps: Floats) -> bool:
    """Whether a clock's steps vary only as late stamps make them: a long one is followed by a short one."""
    if len(steps) < 20:
        return False
    usual = np.clip(steps, *np.quantile(steps, (0.05, 0.95)))
    usual -= usual.mean()
    return bool(np.mean(usual[1:] * usual[:-1]) <= -0.25 * np.mean(usual**2))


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
    return not could_be_intervals and (median(np.diff(values)) >= 0.15 or not looks_like_intervals(values))
