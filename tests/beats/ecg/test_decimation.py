import numpy as np
import pytest

from rtmonitor.beats.ecg.detector import Detector
from rtmonitor.beats.ecg.results import POSITION
from rtmonitor_simulators.ecg import synthesise

BEATS_S = 0.5 + np.cumsum(0.8 + 0.07 * np.sin(np.arange(13)))


def ecg(rate_hz):
    """One signal at any rate, so that the beats' times can be compared."""
    fine = synthesise(BEATS_S, 0.0, 12_000, 1000.0, seed=1)
    return np.interp(np.arange(12 * rate_hz) / rate_hz, np.arange(12_000) / 1000, fine).astype(np.float32)


def found(rate_hz, runs):
    detector, results = Detector(rate_hz), []
    for chunks in runs:
        results += [*map(detector.feed, chunks), detector.interrupt()]
    return [np.concatenate(parts) for parts in zip(*results, strict=True)]


@pytest.mark.parametrize("rate_hz", [2200, 4000, 10_000, 20_000])
def test_beats_keep_their_times_at_a_high_rate(rate_hz):
    slow_s = found(2000, [[ecg(2000)]])[0][:, POSITION] / 2000
    assert len(slow_s) == len(BEATS_S)
    np.testing.assert_allclose(found(rate_hz, [[ecg(rate_hz)]])[0][:, POSITION] / rate_hz, slow_s, atol=5e-5)


def test_any_cut_gives_the_same_bits():
    samples = ecg(20_000)
    samples[70_003:75_000] = samples[100_000:100_004] = np.nan
    cuts = np.sort(np.random.default_rng(0).integers(0, len(samples), 400))
    pieces = np.split(samples, np.r_[1, 2, 2, 5, cuts])
    for whole, cut in zip(found(20_000, [[samples]]), found(20_000, [pieces]), strict=True):
        assert len(whole)
        np.testing.assert_array_equal(whole, cut)


def test_unfinished_groups_at_interruptions_move_no_later_beat():
    samples = ecg(20_000)
    runs = [[run] for run in np.split(samples, 9 * np.arange(1, 200))]
    interrupted, whole = (found(20_000, each)[0][-8:, POSITION] for each in (runs, [[samples]]))
    np.testing.assert_allclose(interrupted, whole, atol=4)
