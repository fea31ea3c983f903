"""Plain simulated ECG with known beat times, in millivolts. The network was not trained on this shape."""

import numpy as np

from rtmonitor.beats.ecg.results import POSITION
from tests.support.detector_trials import detect
from tests.support.scoring import match

RATE_HZ = 250.0


def rhythm_s(duration_s, bpm=72.0, start_s=0.5):
    count = int(duration_s * bpm / 60) + 5
    times_s = start_s + np.cumsum(60 / bpm * (1 + 0.03 * np.sin(1.3 * np.arange(count)))) - 60 / bpm
    return times_s[times_s < duration_s - 0.3]


def bumps(times_s, duration_s, width_s, rate_hz=RATE_HZ):
    time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    signal = np.zeros(len(time_s))
    for at_s in times_s:
        near = slice(*np.searchsorted(time_s, (at_s - 6 * width_s, at_s + 6 * width_s)))
        signal[near] += np.exp(-0.5 * ((time_s[near] - at_s) / width_s) ** 2)
    return signal


def trace(beats_s, duration_s, rate_hz=RATE_HZ, s_mv=0.25, t_mv=0.3, hiss_mv=0.01):
    pace = np.sqrt(np.clip(np.diff(beats_s, prepend=2 * beats_s[0] - beats_s[1]), 0.25, 1.2))
    waves = [
        (-0.16 * pace, 0.022, 0.12),
        (-0.028, 0.009, -0.1),
        (0.0, 0.011, 1.0),
        (0.03, 0.011, -s_mv),
        (0.28 * pace, 0.045 * np.median(pace), t_mv),
    ]
    signal = sum(mv * bumps(beats_s + at_s, duration_s, width_s, rate_hz) for at_s, width_s, mv in waves)
    return signal + np.random.default_rng(0).normal(0, hiss_mv, len(signal))


def wrong_s(beats_s, samples, rate_hz=RATE_HZ):
    """The times of the beats missed and invented."""
    found_s = detect(samples, rate_hz)[0][:, POSITION] / rate_hz
    paired, partners = match(beats_s, found_s)
    return sorted([*np.delete(beats_s, paired), *np.delete(found_s, partners)])


def assert_same_in_any_unit(samples, rate_hz):
    expected = [part.tobytes() for part in detect(samples, rate_hz)]
    for power in range(-20, 21):
        for sign in (1, -1):
            assert [part.tobytes() for part in detect(sign * 2.0**power * samples, rate_hz)] == expected


def at(time_s, rate_hz=RATE_HZ):
    return round(time_s * rate_hz)
