from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtmonitor.base.events import AFTER_BREAK, CORRECTED, Label
from rtmonitor.beats import labels
from rtmonitor.beats.labels import Labelled, Labeller
from rtmonitor.config.beats import LabelSettings
from tests.support import label_measures as measures
from tests.support.beat_series import physiology, quantised, records
from tests.support.label_measures import label

LEAD_IN = 60
LETTERS = dict(zip(Label, ".emxpn+", strict=True))

ANY_INTERVAL = st.one_of(
    st.floats(750, 850),
    st.floats(150, 3200),
    st.sampled_from([np.nan, 1e-6, 1.0, 400.0, 1600.0, 3000.0, 915_000.0, 1e10]),
)
ANY_BEATS = st.lists(
    st.tuples(ANY_INTERVAL, st.sampled_from([1.0] * 6 + [0.2]), st.sampled_from([np.nan, 0.9, 0.1])),
    max_size=80,
)


def after_rest(rr_ms, jitter=0.015):
    """The intervals between a lead-in and ten more beats at 75 bpm, with some natural variation."""
    series = np.concatenate([np.full(LEAD_IN, 800.0), rr_ms, np.full(10, 800.0)])
    return series * (1 + jitter * np.random.default_rng(0).standard_normal(len(series)))


def letters(result, start=LEAD_IN):
    return "".join(LETTERS[code] for code in result.label[start:])


def columns(beats):
    return [np.array([beat[column] for beat in beats], float) for column in range(3)]


def test_the_kernel_uses_the_public_codes():
    assert {name: getattr(labels, name) for name in Label.__members__} == Label.__members__
    assert (labels.CORRECTED, labels.AFTER_BREAK) == (CORRECTED, AFTER_BREAK)


@pytest.mark.parametrize(
    ("rr_ms", "expected", "nn_count"),
    [
        ([500, 1100], "e+", [1, 1]),
        ([560, 880], "e+", [1, 1]),
        ([500, 450, 1400], "ee+", [1, 1, 1]),
        ([500, 400, 400, 400, 1000], "eeee+", [1, 1, 0, 0, 1]),
        ([1600], "m", [2]),
        ([2400], "m", [3]),
        ([1600, 1600], "mm", [2, 2]),
        ([300, 500], "xx", [0, 1]),
        ([200, 250, 350], "xxx", [0, 0, 1]),
        ([2000], "p", [0]),
        ([3200], "p", [0]),
        ([915_000], "p", [0]),
        ([4000] * 6, "p" * 6, [0] * 6),
        ([500, 2900], "ep", [1, 0]),
        ([500, 1100] * 40, "e+" * 40, [1] * 80),
        ([500, 1100, 800] * 30, "e+." * 30, [1] * 90),
    ],
)
def test_each_fault_is_named_and_mended(rr_ms, expected, nn_count):
    result = label(after_rest(rr_ms))
    assert letters(result, 0) == "." * LEAD_IN + expected + "." * 10
    assert result.nn_count[LEAD_IN:-10].tolist() == nn_count
    assert np.abs(result.nn_ms - 800).max() < 60


@pytest.mark.parametrize("rr_ms", [[500, 1100], [1600], [2400], [300, 500], [1, 800], [800, 1]])
def test_mending_keeps_the_time(rr_ms):
    series = after_rest(rr_ms)
    result = label(series)
    assert result.nn_ms.sum() == pytest.approx(series.sum(), abs=1e-6)
    assert np.abs(result.nn_ms - 800).max() < 60
    assert not (result.flags & AFTER_BREAK).any()


def test_a_mistimed_beat_is_mended_at_a_high_rate():
    result = label(np.array([330.0] * LEAD_IN + [180, 480] + [330] * 5))
    assert letters(result) == "e+....."
    assert (result.nn_ms == 330).all()


def test_two_slow_intervals_in_one_are_a_pause_from_three_seconds():
    for beat_ms, expected in ((1490.0, "m"), (1500.0, "p")):
        assert (
            letters(label(np.array([beat_ms] * LEAD_IN + [2 * beat_ms] + [beat_ms] * 3))) == expected + "..."
        )


def test_no_interval_is_mended_into_impossibly_short_ones():
    assert "m" not in letters(label(np.array([205.0] * LEAD_IN + [396] + [205] * 5)))


def test_a_pause_breaks_the_series():
    result = label(after_rest([3500]))
    assert np.flatnonzero(result.flags).tolist() == [LEAD_IN]
    assert result.flags[LEAD_IN] == AFTER_BREAK


@pytest.mark.parametrize("jitter", [0, 0.015, 0.04])
@pytest.mark.parametrize("new_ms", [267, 300, 375, 400, 500, 650, 1000, 1200, 1600, 1714, 2400])
def test_a_true_step_becomes_normal(new_ms, jitter):
    settling_beats = 8 if new_ms < 600 else 3
    stretch = letters(label(after_rest([new_ms] * 40, jitter)))[:40]
    assert stretch[settling_beats:] == "." * (40 - settling_beats)


@pytest.mark.parametrize("pair_ms", [(500, 1100), (500, 1000), (600, 1000), (380, 720), (750, 1650)])
@pytest.mark.parametrize("before_ms", [[], [800] * 30, [500, 1100] * 15])
def test_bigeminy_is_found_whatever_came_before(before_ms, pair_ms):
    series = np.array(before_ms + list(pair_ms) * 40, float)
    series *= 1 + 0.01 * np.random.default_rng(0).standard_normal(len(series))
    assert letters(label(series), -40) == "e+" * 20


@pytest.mark.parametrize(
    "rr_ms", [[800.0], [800.0, 810.0], [800.0] * 500, [790.0, 810.0] * 250, [2900.0] * 50]
)
def test_plain_series_pass_unchanged(rr_ms):
    result = label(np.array(rr_ms))
    assert result.nn_ms.tolist() == rr_ms
    assert not result.flags.any()


@pytest.mark.parametrize("rate_hz", [128, 1000])
@pytest.mark.parametrize("manoeuvre", list(physiology(0)))
def test_physiology_passes_unchanged(manoeuvre, rate_hz):
    series = [quantised(physiology(seed)[manoeuvre], rate_hz) for seed in range(500, 506)]
    assert measures.changed_pct(series) == 0


def test_a_noisy_beat_spoils_both_its_intervals():
    series = after_rest([300, 1900])
    quality = np.ones(len(series))
    quality[LEAD_IN] = 0.49
    result = label(series, quality)
    assert letters(result) == "n" + "." * 11
    assert result.nn_ms.tolist() == np.delete(series, [LEAD_IN, LEAD_IN + 1]).tolist()
    assert np.flatnonzero(result.flags == AFTER_BREAK).tolist() == [LEAD_IN]


def test_shape_decides_a_barely_early_beat_and_holds_a_long_run():
    for rr_ms, odd_beats, expected in (([765, 835], 1, "e+"), ([400] * 20 + [1000], 20, "e" * 20 + "+")):
        series = after_rest(rr_ms, 0.02)
        shape = np.full(len(series), 0.95)
        assert not letters(label(series, shape=shape)).startswith(expected)
        shape[LEAD_IN : LEAD_IN + odd_beats] = 0.1
        assert letters(label(series, shape=shape)) == expected + "." * 10


def test_a_beat_without_an_interval_completes_every_row():
    result = Labeller(LabelSettings()).feed(np.array([np.nan, 800, 810, 805, np.nan]), np.ones(5), np.ones(5))
    assert result.decided_by.tolist() == [0, 3, 4, 4, 4]
    assert result.nn_count.tolist() == [0, 1, 1, 1, 0]


@pytest.mark.parametrize(
    ("rr_ms", "expected"), [([500, 1100, 800, 800], "e+.."), ([500, 505, 500, 495], "....")]
)
def test_after_a_gap_the_old_rate_is_remembered_but_not_imposed(rr_ms, expected):
    labeller, series = Labeller(LabelSettings()), after_rest([])
    labeller.feed(series, np.ones(len(series)), np.ones(len(series)))
    assert labeller.flush().decided_by.tolist() == [-1, -1]
    assert len(labeller.flush().label) == 0
    result = labeller.feed(np.array(rr_ms + rr_ms[-2:], float), np.ones(6), np.ones(6))
    assert letters(result, 0) == expected
    assert result.flags[0] & AFTER_BREAK


def test_without_correction_labels_stay_and_intervals_are_as_measured():
    series = after_rest([500, 1100, 800, 800, 1600, 800, 800, 300, 500, 800, 800, 3500])
    ones = np.ones(len(series))
    result = Labeller(LabelSettings(correct=False)).feed(series, ones, ones)
    assert result.label.tolist() == label(series).label[:-2].tolist()
    assert set(letters(result)) == set(".e+mxp")
    assert result.nn_ms.tolist() == series[:-2].tolist()
    assert not result.flags.any()


def test_arrays_of_unequal_length_are_refused():
    with pytest.raises(ValueError, match="each beat"):
        Labeller(LabelSettings()).feed(np.ones(3), np.ones(2), np.ones(3))


@given(ANY_BEATS)
def test_any_input_keeps_the_promises(beats):
    rr_ms, quality, shape = columns(beats)
    result = label(rr_ms, quality, shape)
    assert len(result.label) == len(rr_ms)
    lateness = np.where(result.decided_by < 0, len(rr_ms), result.decided_by) - np.arange(len(rr_ms))
    assert ((lateness >= 0) & (lateness <= 2)).all()
    assert ((result.label == Label.NOISY) == (quality < 0.5)).all()
    assert not result.nn_count[~(rr_ms < 3000)].any()
    assert ((result.nn_ms >= 200) & (result.nn_ms <= 3000)).all()
    is_measured = result.flags & CORRECTED == 0
    assert (result.nn_ms == np.repeat(rr_ms, result.nn_count))[is_measured].all()
    assert (is_measured == (np.repeat(result.label, result.nn_count) == Label.NORMAL)).all()


@given(ANY_BEATS, st.lists(st.integers(0, 80), max_size=20))
def test_any_chunking_gives_the_same_rows(beats, cuts):
    arrays = columns(beats)
    labeller, parts = Labeller(LabelSettings()), []
    edges = [0, *sorted(cuts), 80]
    for start, end in pairwise(edges):
        part = labeller.feed(*(array[start:end] for array in arrays))
        parts.append(part._replace(decided_by=part.decided_by + start))
    joined = Labelled(*map(np.concatenate, zip(*parts, labeller.flush(), strict=True)))
    for cut, whole in zip(joined, label(*arrays), strict=True):
        np.testing.assert_array_equal(cut, whole)


@given(ANY_BEATS)
def test_nothing_leaves_the_labeller_stuck(beats):
    rr_ms, quality, shape = columns(beats + [(700 + 15 * np.sin(i), 1.0, np.nan) for i in range(40)])
    assert letters(label(rr_ms, quality, shape), -25) == "." * 25


@pytest.fixture(scope="module")
def sinus_records(data):
    return list(filter(measures.is_scored, records("mitdb")))


def test_ectopic_beats_of_mitdb_are_found_from_intervals(sinus_records):
    counts = measures.count(sinus_records, measures.flag_by_intervals)
    assert len(sinus_records) == 25
    assert counts.sensitivity_pct >= 83.5
    assert counts.specificity_pct >= 99.8


@pytest.mark.parametrize("fault", ["missed", "extra"])
def test_a_fault_put_into_real_intervals_is_mended(sinus_records, fault):
    assert measures.mended_share(list(measures.clean_stretches(sinus_records, 200, 20)), fault) >= 0.99


def test_one_percent_of_faults_leaves_the_indices_alone(sinus_records):
    errors = measures.corruption_errors(measures.clean_stretches(sinus_records, 1000, 5))
    assert len(errors) >= 10
    assert (np.abs(errors) <= [0.01, 3, 3]).all()


@pytest.mark.parametrize(("database", "most_pct"), [("prcp", 0.05), ("actes", 0.4)])
def test_real_standing_and_exercise_pass(data, database, most_pct):
    assert measures.changed_pct(measures.clean_stretches(records(database), 200, 100)) <= most_pct
