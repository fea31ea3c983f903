import importlib.util

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtmonitor.base.events import AFTER_BREAK, CORRECTED
from rtmonitor.config.beats import HrvSettings
from rtmonitor.indices.hrv import TimeDomain
from tests.support.beat_series import records
from tests.support.time_windows import SERIES, window


def run(nn_ms, flags=None, **settings):
    index = TimeDomain(HrvSettings(**settings))
    nn_ms = np.array(nn_ms, float)
    return index.update(nn_ms, np.zeros(len(nn_ms), np.uint8) if flags is None else flags), index


def reference(nn_ms, flags):
    is_measured = flags & CORRECTED == 0
    counts = is_measured[:-1] & (flags[1:] == 0)
    return np.sqrt(np.mean(np.diff(nn_ms)[counts] ** 2)), np.std(nn_ms[is_measured], ddof=1)


@pytest.mark.parametrize("window_s", [30, 60, 300])
def test_equals_the_definition_on_measured_intervals(window_s):
    flags = np.random.default_rng(0).choice([0] * 30 + [1, 2, 3], len(SERIES)).astype(np.uint8)
    out, _ = run(SERIES, flags, window_s=window_s)
    first = np.searchsorted(np.cumsum(SERIES), 1000 * window_s)
    assert np.isnan(out[:first]).all()
    for row in range(first, len(SERIES)):
        part = window(SERIES, row, window_s)
        assert out[row] == pytest.approx(reference(SERIES[part], flags[part]), rel=1e-9)


def test_does_not_drift_over_a_million_beats():
    nn_ms = np.concatenate([np.resize(SERIES, 10**6), 400 + 0.1 * np.sin(np.arange(400))])
    part = window(nn_ms, len(nn_ms) - 1, 60)
    assert run(nn_ms)[0][-1] == pytest.approx(
        reference(nn_ms[part], np.zeros_like(nn_ms[part], int)), rel=1e-6
    )


def test_equals_neurokit_on_a_tilt_test(data, need):
    need(importlib.util.find_spec("neurokit2"), "NeuroKit2 is not installed")
    import neurokit2

    nn_ms = next(record for record in records("prcp") if record.name == "12755").rr_ms[1:]
    out, _ = run(nn_ms)
    for row in range(200, len(nn_ms), 400):
        part = nn_ms[window(nn_ms, row, 60)]
        theirs = neurokit2.hrv_time({"RRI": part, "RRI_Time": np.cumsum(part) / 1000})
        assert out[row] == pytest.approx([theirs["HRV_RMSSD"][0], theirs["HRV_SDNN"][0]], rel=1e-9)


@pytest.mark.parametrize(
    ("nn_ms", "flag", "reason"),
    [
        ([], 0, "warming up 0/60 s"),
        ([800, 820, 790] * 10, 0, "warming up 24/60 s"),
        ([800] * 200, 0, "constant or alternating intervals"),
        ([*SERIES[:100]] + [700.1, 900.3] * 100, 0, "constant or alternating intervals"),
        (SERIES[:200], CORRECTED, "too few normal beats"),
        ([*SERIES[:200], 915_000, 800], 0, "warming up 0/60 s"),
    ],
)
def test_an_empty_value_has_a_reason(nn_ms, flag, reason):
    out, index = run(nn_ms, np.full(len(nn_ms), flag, np.uint8))
    assert np.isnan(out[-1:]).all()
    assert [index.remark(column.name) for column in index.columns] == [reason, reason]


def test_breaks_empty_rmssd_alone():
    out, index = run(SERIES[:200], np.full(200, AFTER_BREAK, np.uint8))
    assert np.isnan(out[-1]).tolist() == [True, False]
    assert (index.remark("rmssd_ms"), index.remark("sdnn_ms")) == ("too few normal beats", "")


@given(
    st.lists(st.integers(0, 1500), max_size=20),
    st.lists(st.sampled_from([1e-9, 1.0, 9999.0, 1e10, np.nan, np.inf]), max_size=10),
)
def test_any_chunking_gives_the_same_bits_and_bad_intervals_pass(cuts, oddities):
    nn_ms = SERIES[:1500].copy()
    nn_ms[: 90 * len(oddities) : 90] = oddities
    flags = (np.arange(1500) % 23 == 0).astype(np.uint8)
    whole, _ = run(nn_ms, flags)
    parts = map(
        TimeDomain(HrvSettings()).update, np.split(nn_ms, sorted(cuts)), np.split(flags, sorted(cuts))
    )
    np.testing.assert_array_equal(np.concatenate(list(parts)), whole)
    assert not np.isinf(whole).any()
    assert whole[-1] == pytest.approx(run(SERIES[:1500], flags)[0][-1])
