import importlib.util

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtmonitor.config.beats import HrvSettings
from rtmonitor.indices.dfa import Dfa
from tests.support.beat_series import records
from tests.support.time_windows import SERIES, window

BOXES = np.arange(4, 17)


def run(nn_ms, **settings):
    index = Dfa(HrvSettings(**settings))
    return index.update(np.array(nn_ms, float), np.zeros(len(nn_ms), np.uint8))[:, 0], index


def reference(nn_ms):
    profile = np.cumsum(nn_ms - nn_ms.mean())
    fluctuations = []
    for n in BOXES:
        boxes = profile[: len(profile) // n * n].reshape(-1, n)
        fluctuations.append(np.sqrt(np.polyfit(np.arange(n), boxes.T, 1, full=True)[1].sum() / boxes.size))
    return np.polyfit(np.log(BOXES), np.log(fluctuations), 1)[0]


def test_equals_the_definition():
    out, _ = run(SERIES, dfa_refresh_beats=1)
    first = np.searchsorted(np.cumsum(SERIES), 120_000)
    assert np.isnan(out[:first]).all()
    for row in range(first, len(SERIES), 13):
        assert out[row] == pytest.approx(reference(SERIES[window(SERIES, row, 120)]), abs=1e-6)


def test_holds_its_value_between_refreshes():
    every, held = (run(SERIES, dfa_refresh_beats=beats)[0] for beats in (1, 4))
    every, held = every[~np.isnan(every)], held[~np.isnan(held)]
    assert held.tolist() == np.repeat(every[::4], 4)[: len(every)].tolist()


def test_white_noise_and_a_random_walk_give_their_exponents():
    # For white noise F(n)^2 goes as (n^2 - 4) / n, so over boxes this small the slope is above 0.5.
    white_alpha = np.polyfit(np.log(BOXES), 0.5 * np.log((BOXES**2 - 4) / BOXES), 1)[0]
    noise = np.random.default_rng(0).standard_normal(50_000)
    assert np.nanmean(run(800 + 30 * noise)[0]) == pytest.approx(white_alpha, abs=0.015)
    assert np.nanmean(run(800 + 0.5 * np.cumsum(noise))[0]) == pytest.approx(1.5, abs=0.03)


def test_equals_neurokit_on_a_tilt_test(data, need):
    need(importlib.util.find_spec("neurokit2"), "NeuroKit2 is not installed")
    import neurokit2

    measured_ms = next(record for record in records("prcp") if record.name == "12755").rr_ms[1:]
    # NeuroKit2 leaves out boxes that are exactly straight, which intervals on a 4 ms grid can give.
    dithered_ms = measured_ms + np.random.default_rng(0).uniform(-2, 2, len(measured_ms))
    for nn_ms, tolerance in ((dithered_ms, 1e-6), (measured_ms, 0.03)):
        out, _ = run(nn_ms, dfa_refresh_beats=1)
        for row in range(300, len(nn_ms), 200):
            theirs, _ = neurokit2.fractal_dfa(nn_ms[window(nn_ms, row, 120)], scale=BOXES, overlap=False)
            assert out[row] == pytest.approx(theirs, abs=tolerance)


@pytest.mark.parametrize(
    ("nn_ms", "reason"),
    [
        ([], "warming up 0/120 s"),
        ([800, 820, 790] * 10, "warming up 24/120 s"),
        ([800.1] * 400, "constant or alternating intervals"),
        ([*SERIES[:200]] + [700, 900] * 200, "constant or alternating intervals"),
        ([2900, 3000, 3100] * 30, "too few beats 40/48"),
    ],
)
def test_an_empty_value_has_a_reason(nn_ms, reason):
    out, index = run(nn_ms)
    assert np.isnan(out[-1:]).all()
    assert index.remark("dfa_alpha1") == reason


def test_the_window_is_bounded_at_an_impossible_rate():
    nn_ms = 50 + np.random.default_rng(0).standard_normal(5000)
    out, index = run(nn_ms, dfa_refresh_beats=1)
    assert out[-1] == pytest.approx(reference(nn_ms[-600:]), abs=1e-6)
    assert index.remark("dfa_alpha1") == ""


@given(
    st.lists(st.integers(0, 1500), max_size=20),
    st.lists(st.sampled_from([1e-9, 1.0, 9999.0, 1e10, np.nan, np.inf]), max_size=5),
)
def test_any_chunking_gives_the_same_bits_and_bad_intervals_pass(cuts, oddities):
    nn_ms = SERIES[:1500].copy()
    nn_ms[: 200 * len(oddities) : 200] = oddities
    whole, index = run(nn_ms)[0], Dfa(HrvSettings())
    parts = [index.update(part, np.zeros(len(part), np.uint8)) for part in np.split(nn_ms, sorted(cuts))]
    np.testing.assert_array_equal(np.concatenate(parts)[:, 0], whole)
    assert not np.isinf(whole).any()
    assert np.isfinite(whole[-1])
