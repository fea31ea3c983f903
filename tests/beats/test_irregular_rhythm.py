import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtmonitor.beats.irregular_rhythm import IrregularityGate
from rtmonitor.config.beats import LabelSettings
from tests.support.beat_series import partly_regular, physiology, quantised, records
from tests.support.irregular_rhythm_measures import fibrillation, gate, onsets, score


def disordered(beats, mean_ms=650):
    return mean_ms * np.exp(0.2 * np.random.default_rng(0).standard_normal(beats))


def regular(pattern_ms, beats):
    return np.resize(pattern_ms, beats) * (1 + 0.015 * np.random.default_rng(1).standard_normal(beats))


@pytest.mark.parametrize("mean_ms", [400, 650, 1000])
def test_an_episode_is_raised_once_and_cleared(mean_ms):
    is_on = gate(np.concatenate([regular([800], 200), disordered(600, mean_ms), regular([800], 200)]))
    assert onsets(is_on) == 1
    assert not is_on[:200].any()
    assert is_on[280:800].all()
    assert not is_on[864:].any()


@pytest.mark.parametrize(
    "pattern_ms",
    [
        [800],
        [300],
        [500, 1100],
        [500, 1100, 800],
        [800] * 7 + [500, 1100],
        [800] * 9 + [1600],
        [800] * 20 + [5000],
    ],
)
def test_rhythms_that_repeat_are_not_irregular(pattern_ms):
    assert not gate(regular(pattern_ms, 1000)).any()
    assert not gate(np.resize(np.array(pattern_ms, float), 1000)).any()


@pytest.mark.parametrize("seed", range(4))
def test_intervals_that_often_repeat_amid_irregular_ones_are_irregular(seed):
    assert gate(partly_regular(disordered(3000), np.random.default_rng(seed)))[100:].mean() > 0.85


def test_manoeuvres_are_not_irregular():
    series = [quantised(rr_ms, 128) for seed in range(500, 506) for rr_ms in physiology(seed).values()]
    assert not any(gate(rr_ms).any() for rr_ms in series)


def test_noise_is_no_evidence_either_way():
    rr_ms = disordered(600)
    every_other = np.resize([1.0, 0.2], 600)
    assert not IrregularityGate(LabelSettings()).feed(rr_ms, every_other).any()
    rr_ms[300:] = 800
    assert IrregularityGate(LabelSettings()).feed(rr_ms, np.where(np.arange(600) < 300, 1.0, 0.2))[100:].all()


def test_the_thresholds_are_settings():
    rr_ms, ones = disordered(300), np.ones(300)
    eager, wary = (
        IrregularityGate(LabelSettings(irregular_raise=at)).feed(rr_ms, ones).sum() for at in (0.3, 0.98)
    )
    assert eager > wary > 0
    with pytest.raises(ValueError, match="irregular_clear"):
        LabelSettings(irregular_raise=0.3, irregular_clear=0.5)


@given(
    st.lists(st.integers(0, 300), max_size=30), st.lists(st.sampled_from([np.nan, 1e-6, 1e10]), max_size=20)
)
def test_any_chunking_gives_the_same_answer(cuts, oddities):
    rr_ms = np.concatenate([disordered(200), regular([800], 100)])
    rr_ms[: 7 * len(oddities) : 7] = oddities
    quality = np.where(np.arange(300) % 31, 1.0, 0.0)
    whole = IrregularityGate(LabelSettings()).feed(rr_ms, quality)
    chunked = IrregularityGate(LabelSettings())
    parts = map(chunked.feed, np.split(rr_ms, sorted(cuts)), np.split(quality, sorted(cuts)))
    assert np.concatenate(list(parts)).tolist() == whole.tolist()
    assert set(whole) == {0.0, 1.0}


def test_fibrillation_in_afdb_is_gated(data):
    result = score(fibrillation(records("afdb")))
    assert result.sensitivity_pct >= 96
    assert result.specificity_pct >= 98
    assert result.raised <= 1.3 * result.episodes


@pytest.mark.parametrize("database", ["prcp", "actes"])
def test_real_tilt_and_exercise_tests_are_never_gated(data, database):
    assert score(fibrillation(records(database))).raised == 0
