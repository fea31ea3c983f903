"""Whether heartbeats recur in a waveform, and whether they are QRS complexes or pulses.

A beat shows as a steep stroke that stands out, and that looks like the others. An ectopic beat among intervals
does so too, but it is made in a single step and comes at random.
"""

from enum import Enum
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...base.arrays import Floats
from ...base.medians import median

JUDGED_S, SHORTEST_S = 120, 6
USUAL_SPACING_S = 0.8
_PART_S, _SEARCHED_PARTS = 8, 8
_WORKING_HZ = 125
_HUM_S = 0.02
_REFRACTORY_S, _LONGEST_SPACING_S = 0.22, 2.0
_QRS_S = 0.065
"""From the steepest rise to the steepest fall. A pulse rises almost as fast, but falls later."""
_QRS_RETURN_PER_S = 11.5
"""A slope, in heights of the wave a second. Only a QRS complex, even a wide or paced one, turns back as fast."""
_FEWEST_BEAT_SAMPLES = 13
"""The fewest samples to a beat. In a list of intervals, breathing and ectopic beats recur sooner."""
_FEWEST_LEVELS = 8
"""The fewest different values in a waveform. A paced heart's rounded intervals also recur, but have fewer."""
_SEARCHED_HZ = (20, 50, 125, 300, 750, 2000, 5000, 12000)


class Shape(Enum):
    NONE, PULSE, QRS = range(3)


class _Beats(NamedTuple):
    """The beats that were found in one part of a waveform."""

    spacing_s: float
    is_narrow: bool
    is_steady: bool
    is_drawn_out: bool
    """Each stroke takes several samples."""


def known_values(values: Floats) -> Floats:
    return np.clip(values[np.isfinite(values)], -1e30, 1e30)


def _slopes(raw: Floats, raw_hz: float) -> tuple[Floats, float]:
    """The slopes without mains hum, and their rate, which is near the working one."""
    factor, width = max(round(raw_hz / _WORKING_HZ), 1), max(round(_HUM_S * raw_hz), 1)
    slopes = raw[width:] - raw[:-width]
    slopes = slopes[: len(slopes) // factor * factor].reshape(-1, factor).mean(axis=1)
    slopes = (slopes[1:] + slopes[:-1]) / 2 if width > 1 else slopes
    return (slopes - median(slopes)) * raw_hz / width, raw_hz / factor


def _usual_peak(values: Floats) -> float:
    """The median of the peaks of its four quarters. Each holds a beat, and one may hold an artefact."""
    return median(values[: len(values) // 4 * 4].reshape(4, -1).max(axis=1))


def _height(values: Floats) -> float:
    return _usual_peak(values) + _usual_peak(-values)


def _beats_in(raw: Floats, raw_hz: float) -> _Beats | None:
    slopes, rate_hz = _slopes(raw, raw_hz)
    slopes = max(slopes, -slopes, key=_usual_peak)  # So that the steepest stroke points upwards.
    level, background = _usual_peak(slopes), median(np.abs(slopes))
    if not level > 2.5 * background:
        return None
    steep = np.flatnonzero(slopes > 0.55 * level)
    runs = np.split(steep, np.flatnonzero(np.diff(steep) > _REFRACTORY_S * rate_hz) + 1)
    strokes = np.array([run[slopes[run].argmax()] for run in runs])
    spacing = median(np.diff(strokes), 0.0)
    reach = max(round(spacing / 3), 2)
    inner = strokes[(strokes >= reach) & (strokes < len(slopes) - reach)]
    if len(inner) < 3 or spacing > _LONGEST_SPACING_S * rate_hz:
        return None
    beats = slopes[inner[:, None] + np.arange(-reach, reach + 1)]
    usual = beats.mean(axis=0)
    # The slopes around each stroke must resemble their average, by the cosine between the two.
    if median(beats @ usual / np.linalg.norm(beats, axis=1)) < 0.82 * np.linalg.norm(usual):
        return None
    height = _height(raw)
    step = _usual_peak(np.abs(np.diff(raw))) / (height + 1e-30)
    turns_back_soon = (
        abs(usual.argmin() - reach) <= max(_QRS_S * rate_hz, 1) and usual.min() < -0.3 * usual[reach]
    )
    return _Beats(
        spacing_s=spacing / rate_hz,
        is_narrow=turns_back_soon or _usual_peak(-slopes) > _QRS_RETURN_PER_S * height,
        is_steady=len(strokes) > 4 and (np.abs(np.diff(strokes) / spacing - 1) < 0.2).mean() >= 0.7,
        is_drawn_out=level > 7 * background and step < 0.6,
    )


def _parts(values: Floats, rate_hz: float, most: int) -> list[_Beats | None]:
    size = round(_PART_S * rate_hz)
    starts = range(0, len(values) - round(SHORTEST_S * rate_hz) + 1, size)
    return [_beats_in(values[at : at + size], rate_hz) for at in starts[:most]]


def shape_at(values: Floats, rate_hz: float) -> Shape:
    """What recurs in these values, if they are sampled at this rate. A quarter of their parts must show it."""
    parts = _parts(known_values(values), rate_hz, JUDGED_S // _PART_S)
    found = [part for part in parts if part and (part.is_steady or part.is_drawn_out)]
    if not found or 4 * len(found) < len(parts):
        return Shape.NONE
    return Shape.QRS if 2 * sum(part.is_narrow for part in found) >= len(found) else Shape.PULSE


def _autocorrelation(values: Floats, lags: int) -> Floats:
    """From a lag of 0."""
    values = values - values.mean()
    return np.asarray(np.correlate(np.append(values, np.zeros(lags)), values) / (values @ values + 1e-30))


def _stretches(values: Floats, size: int) -> list[Floats]:
    return [values[at : at + size] for at in range(0, len(values) - size + 1, size)[:_SEARCHED_PARTS]]


def _echo_spacing(values: Floats, rate_hz: int) -> float:
    """After how many samples the steep steps return, or 0.

    This is for a coarsely sampled ECG, whose complexes do not look alike, since each is caught at another height.
    """
    strengths, lags = [], []
    for stretch in _stretches(values, 10 * rate_hz):
        steps = np.convolve(np.abs(np.diff(stretch)), np.ones(max(rate_hz // 10, 3)), "valid")
        steep = np.sort(steps)[len(steps) * 97 // 100]
        alike = _autocorrelation(np.minimum(steps, steep), 2 * rate_hz)
        echo = alike - np.maximum(np.minimum.accumulate(alike), 0)
        strengths.append(echo.max() * (steep > 2.5 * median(steps)))  # Breathing recurs too, but gently.
        lags.append(np.argmax(echo >= 0.75 * echo.max()) + 1)
    return median(lags) if len(lags) > 2 and median(strengths) >= 0.35 else 0.0


def _return_of_waves(stretch: Floats, spacing: int) -> float:
    """How much more alike the values are a beat later than half a beat later, once the spikes are gone."""
    calm = np.sort(sliding_window_view(stretch, 5))[:, 2]
    trend = np.convolve(calm, np.ones(spacing) / spacing, "valid")
    alike = _autocorrelation(calm[spacing // 2 :][: len(trend)] - trend, 2 * spacing)
    later, between = (alike[round(low * spacing) : round((low + 0.4) * spacing)].max() for low in (0.8, 0.3))
    return float(later - max(between, 0))


def may_be_ectopic(values: Floats, rate_hz: float) -> bool:
    """Whether what recurs at this likely rate is only a large step, without the T waves that an ECG brings along."""
    values, spacing = known_values(values), round(rate_hz * USUAL_SPACING_S)
    stretches = _stretches(values, min(8 * spacing, len(values)))
    step = median([_usual_peak(np.abs(np.diff(stretch))) for stretch in stretches])
    height = median([_height(stretch) for stretch in stretches])
    if not step > max(0.7 * height, 0.2 * median(values)):
        return False
    return median([_return_of_waves(stretch, spacing) for stretch in stretches]) < 0.45


def likely_rate_hz(values: Floats) -> float | None:
    """The sampling rate at which a resting heart would beat in these values. None if none does at any rate."""
    values = known_values(values)
    if np.count_nonzero(np.diff(np.sort(values))) < _FEWEST_LEVELS:
        return None
    for rate_hz in _SEARCHED_HZ:
        parts = _parts(values, rate_hz, _SEARCHED_PARTS)
        # The fewer the parts, the more each must show.
        shows = all if len(parts) < 3 else any
        found = [
            part for part in parts if part and shows((part.is_steady, part.is_drawn_out and rate_hz > 100))
        ]
        if 2 * len(found) > len(parts):
            spacing = rate_hz * median([part.spacing_s for part in found])
        else:
            spacing = _echo_spacing(values, rate_hz) if rate_hz < 100 else 0.0
        if spacing >= _FEWEST_BEAT_SAMPLES:
            return spacing / USUAL_SPACING_S
    return None
