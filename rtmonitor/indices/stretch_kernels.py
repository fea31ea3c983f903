"""The spectrum and the sample entropy of a whole stretch of NN intervals."""

import math

import numpy as np

from ..base.arrays import Floats
from ..base.compiling import helper, vector_kernel
from ..base.lanes import aligned_table

SHORTEST_WINDOW_S, LONGEST_WINDOW_S = 120.0, 300.0
STEP_HZ = 1 / LONGEST_WINDOW_S
LOWEST_HZ, LF_TO_HZ, HIGHEST_HZ = 0.04, 0.15, 0.4
FREQUENCIES_HZ = LOWEST_HZ + STEP_HZ * (0.5 + np.arange(round((HIGHEST_HZ - LOWEST_HZ) / STEP_HZ)))
"""The middles of cells that tile the two bands."""
_REACH = 24
_HALFWAY = np.sinc(np.arange(-_REACH, _REACH) + 0.5) * np.kaiser(2 * _REACH, 6)
_HALFWAY /= _HALFWAY.sum()
_ROOM_ROWS = 5
TOLERANCE_SD = 0.2


@helper
def _on_circle(turns: float) -> tuple[float, float]:
    """The cosine and sine, to 12 digits, in a form that vectorises: a quarter of the angle, doubled twice."""
    angle = (turns - np.rint(turns)) * (math.pi / 2)
    cosine = sine = 1.0
    for n in range(12, 0, -2):
        cosine = 1 - cosine * (angle * angle) * (1 / (n * (n - 1)))
        sine = 1 - sine * (angle * angle) * (1 / (n * (n + 1)))
    sine *= angle
    for _ in range(2):
        cosine, sine = cosine * cosine - sine * sine, 2 * cosine * sine
    return cosine, sine


@vector_kernel
def _add_periodogram(time_s: Floats, nn_ms: Floats, room: Floats, density: Floats) -> None:
    """Hann-tapered, of the intervals less their straight line. `room` has _ROOM_ROWS rows to work in.

    The Fourier integral is taken at these uneven times. A spline through the beats would lose up to a third of
    the power of a fast tone in a slow heart.
    """
    count, span_s = len(nn_ms), time_s[-1] - time_s[0]
    weight_s, real, imaginary, cosine, sine = room[0], room[1], room[2], room[3], room[4]
    weight_s[0] = weight_s[count - 1] = 0.0
    total_s = centre_s = mean_ms = energy_s = 0.0
    for k in range(1, count - 1):
        taper = (1 - _on_circle((time_s[k] - time_s[0]) / span_s)[0]) / 2
        weight_s[k] = taper * (time_s[k + 1] - time_s[k - 1]) / 2
        total_s += weight_s[k]
        energy_s += weight_s[k] * taper
        centre_s += weight_s[k] * time_s[k]
        mean_ms += weight_s[k] * nn_ms[k]
    centre_s, mean_ms = centre_s / total_s, mean_ms / total_s
    rise = run = 0.0
    for k in range(count):
        rise += weight_s[k] * (time_s[k] - centre_s) * (nn_ms[k] - mean_ms)
        run += weight_s[k] * (time_s[k] - centre_s) ** 2
    # Each beat's term is turned from one frequency to the next.
    for k in range(count):
        size = weight_s[k] * (nn_ms[k] - mean_ms - rise / run * (time_s[k] - centre_s))
        across, up = _on_circle((time_s[k] - centre_s) * FREQUENCIES_HZ[0])
        real[k], imaginary[k] = size * across, size * up
        cosine[k], sine[k] = _on_circle((time_s[k] - centre_s) * STEP_HZ)
    for cell in range(len(density)):
        real_sum = imaginary_sum = 0.0
        for k in range(count):
            a, b = real[k], imaginary[k]
            real_sum += a
            imaginary_sum += b
            real[k], imaginary[k] = a * cosine[k] - b * sine[k], a * sine[k] + b * cosine[k]
        if FREQUENCIES_HZ[cell] < 500 / mean_ms:  # Beyond half the heart rate lie only mirror images.
            density[cell] += 2 * (real_sum**2 + imaginary_sum**2) / energy_s


def windows_s(span_s: float) -> list[tuple[float, float]]:
    """Evenly spread, and overlapping by half or more. One taper over the whole would ignore its ends."""
    length_s = min(max(span_s / 2, SHORTEST_WINDOW_S), LONGEST_WINDOW_S, span_s)
    steps = math.ceil(2 * (span_s - length_s) / length_s - 1e-9)
    step_s = (span_s - length_s) / max(steps, 1)
    return [(step * step_s, step * step_s + length_s) for step in range(steps + 1)]


def _doubled(values: Floats) -> Floats:
    """With a value halfway between each two beats, by a filter that loses no power."""
    before, after = (
        2 * values[0] - values[_REACH - 1 : 0 : -1],
        2 * values[-1] - values[-2 : -_REACH - 1 : -1],
    )
    doubled = np.empty(2 * len(values) - 1)
    doubled[::2], doubled[1::2] = (
        values,
        np.convolve(np.concatenate((before, values, after)), _HALFWAY, "valid"),
    )
    return doubled


def welch_density(nn_ms: Floats) -> Floats:
    """In ms^2/Hz, at FREQUENCIES_HZ."""
    time_s = (nn_ms.cumsum() - nn_ms[0]) / 1000
    if len(nn_ms) > _REACH:
        # At the beats alone, a deep and fast rhythm in a slow heart would be counted again as its mirror image.
        time_s, nn_ms = np.maximum.accumulate(_doubled(time_s)), _doubled(nn_ms)
    density, windows = np.zeros(len(FREQUENCIES_HZ)), windows_s(float(time_s[-1]))
    spans = time_s.searchsorted(windows).tolist()
    room = aligned_table(_ROOM_ROWS, max(end + 1 - start for start, end in spans), np.float64)
    for start, end in spans:
        _add_periodogram(time_s[start : end + 1], nn_ms[start : end + 1], room, density)
    return density / len(windows)


@vector_kernel
def _count_matches(first: Floats, second: Floats, third: Floats, tolerance: float) -> tuple[int, int]:
    """`first` is sorted, so the candidates for a match lie together."""
    of_two = of_three = end = 0
    for i in range(len(first)):
        while end < len(first) and first[end] - first[i] <= tolerance:
            end += 1
        seconds, thirds, own_second, own_third = second[i + 1 : end], third[i + 1 : end], second[i], third[i]
        for j in range(len(seconds)):
            is_close = abs(seconds[j] - own_second) <= tolerance
            of_two += is_close
            of_three += is_close & (abs(thirds[j] - own_third) <= tolerance)
    return of_two, of_three


def template_matches(nn_ms: Floats) -> tuple[int, int]:
    """How many pairs of patterns of two intervals are alike, and how many of them stay so for a third.

    The sample entropy (Richman and Moorman, 2000) is the logarithm of their ratio.
    """
    order = nn_ms[:-2].argsort()
    tolerance_ms = TOLERANCE_SD * float(nn_ms.std(ddof=1))
    return _count_matches(nn_ms[order], nn_ms[order + 1], nn_ms[order + 2], tolerance_ms)
