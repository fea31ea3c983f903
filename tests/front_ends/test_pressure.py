"""Each beat's pressure, from a wave, a table or a cuff, and the faults that must give none."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rtmonitor
from rtmonitor import Marker, Tick
from rtmonitor.base.pressure import typed_pressure_mmhg, without_typed_pressure
from rtmonitor.base.signals import PULSE_WAVE, Signal, Waveform
from rtmonitor_simulators.scenarios import true_pulses
from tests.support import pressure_records
from tests.support.pressure_waves import (
    FINGER,
    finger,
    interleaved,
    intervals,
    steady_beats,
    table,
    wave_mmhg,
)
from tests.support.running import as_ecg, csv_table, play, simulated

BEATS_S = steady_beats(120)
HEART = intervals(BEATS_S)
WAVE_MMHG = wave_mmhg(BEATS_S)
GRAVE = {"hypotension", "pause", "asystole", "bradycardia", "tachycardia"}


@pytest.mark.parametrize("query", ["", "?kind=rr", "?kind=pressure", "?pressure=beats"])
def test_each_beat_gets_its_three_pressures(query):
    beats = play(simulated(f"vasodepressor{query}")).beats
    readable = [pulse for pulse in true_pulses("vasodepressor", 0) if pulse.is_readable]
    rows = beats["time_s"].searchsorted([pulse.beat_s + 0.4 for pulse in readable]) - 1
    for column in ("sbp_mmhg", "dbp_mmhg", "map_mmhg"):
        errors = beats[column][rows] - [getattr(pulse, column) for pulse in readable]
        assert np.mean(np.abs(errors) <= 2) > 0.97


@pytest.mark.parametrize("bpm", [28, 45, 100, 180])
@pytest.mark.parametrize("rate_hz", [20, 50, 128, 200, 2000])
def test_any_rate_of_heart_and_of_sampling_is_read(bpm, rate_hz):
    beats_s = steady_beats(60, bpm)
    wave = wave_mmhg(beats_s, rate_hz)
    wave += np.random.default_rng(0).normal(0, 0.3, len(wave))
    beats = play([finger(wave, rate_hz), intervals(beats_s)]).beats
    # At 20 Hz the peak can lie between two samples.
    assert np.abs(beats["sbp_mmhg"][2:-2] - 120).max() < (3 if rate_hz > 20 else 12)


def test_kilopascals_are_converted_and_volts_are_not_read():
    wave = wave_mmhg(BEATS_S)
    beats = play([finger(wave / 7.50062, signal=Signal("bp", "pressure", "kPa")), HEART]).beats
    assert np.nanmedian(beats["sbp_mmhg"]) == pytest.approx(120, abs=1)
    assert not play([finger(wave, signal=Signal("bp", "pressure", "V")), HEART]).monitor.has_pressure


def _noise(part, size):
    return np.random.default_rng(1).normal(0, size, len(part))


FAULTS = {
    "zeros": lambda part: 0 * part,
    "missing samples": lambda part: np.nan * part,
    "a held value": lambda part: 0 * part + part[0],
    "a noisy plateau": lambda part: 95 + _noise(part, 0.3),
    "calibration steps": lambda part: np.resize(np.repeat([100, 88, 108, 80], 86), len(part)),
    "a flush": lambda part: 0 * part + 300,
    "a damped line": lambda part: 92 + 0.05 * (part - 95),
    "a loose cuff with small pulses": lambda part: 0.3 * part,
    "a drop to a low plateau": lambda part: 42 + _noise(part, 0.5),
    "a damped loose cuff": lambda part: 40 + 0.1 * (part - 95),
    "a loose cuff with noise": lambda part: 30 + _noise(part, 3),
    "a cuff that slips off": lambda part: 8 + (part - 8) * np.exp(-np.arange(len(part)) / 80),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("signal", [FINGER, PULSE_WAVE])
def test_a_fault_is_unknown_and_rings_only_if_it_stays(fault, signal):
    for start_s, length_s in itertools.product((40, 40.2, 40.45, 40.7), (3, 6, 40)):
        heart = HEART.part(0, HEART.count_until(start_s + length_s + 20))
        wave = WAVE_MMHG[: round(100 * (heart.time_s[-1] + 0.6))].copy()
        spoilt = slice(round(100 * start_s), round(100 * (start_s + length_s)))
        wave[spoilt] = FAULTS[fault](wave[spoilt])
        outcome = play([finger(wave, signal=signal), *[heart] * (signal == FINGER)])
        time_s, sbp_mmhg = outcome.beats["time_s"], outcome.beats["sbp_mmhg"]
        assert not outcome.raised_names & GRAVE, (start_s, length_s)
        assert np.isnan(sbp_mmhg[(time_s > start_s + 1) & (time_s < start_s + length_s - 1)]).all()
        assert np.abs(sbp_mmhg[time_s > start_s + length_s + 5][:-2] - 120).max() < 2
        lost = [alert.time_s - start_s for alert in outcome.named("pressure_lost")]
        assert (len(lost) == 1 and lost[0] < 15) if length_s == 40 else not lost, (start_s, length_s)
        assert len(outcome.named("pressure_lost", "cleared")) == len(lost)


@pytest.mark.parametrize("fall_s", [0.1, 5, 30])
@pytest.mark.parametrize("form", ["wave", "pulses", "table"])
def test_a_true_fall_rings_hypotension_without_a_protocol(fall_s, form):
    sbp, dbp = (np.interp(BEATS_S, [40, 40 + fall_s, 90, 95], [a, b, b, a]) for a, b in ((120, 60), (75, 38)))
    wave = wave_mmhg(BEATS_S, sbp=sbp, dbp=dbp)
    inputs = {
        "wave": [finger(wave), HEART],
        "pulses": [finger(wave, signal=PULSE_WAVE)],
        "table": [*table(BEATS_S, sbp, dbp), HEART],
    }
    outcome = play(inputs[form])
    (alert,) = outcome.named("hypotension")
    assert alert.priority == "high" and 0 < alert.time_s - BEATS_S[np.argmax(sbp < 80)] < 8
    assert outcome.named("hypotension", "cleared") and "pressure_lost" not in outcome.raised_names


def test_a_wave_that_ends_or_never_begins_rings():
    (ended,) = play([finger(wave_mmhg(BEATS_S)[:5000]), HEART]).named("pressure_lost")
    assert ended.time_s == pytest.approx(65) and ended.message == "no pressure is coming in"
    assert play([finger([]), HEART]).named("pressure_lost")


def test_a_wave_goes_on_after_a_gap():
    wave = finger(wave_mmhg(BEATS_S))
    outcome = play([wave.part(0, 3000), wave.part(6000, wave.count), HEART])
    assert outcome.raised_names == {"pressure_lost"} and outcome.named("pressure_lost", "cleared")
    assert np.isfinite(outcome.beats["sbp_mmhg"][BEATS_S > 64][:-2]).all()


def test_a_wave_that_was_only_late_is_not_lost():
    wave, late = finger(wave_mmhg(BEATS_S)), HEART.count_until(36)
    inputs = [
        wave.part(0, 3000),
        HEART.part(0, late),
        wave.part(3000, wave.count),
        HEART.part(late, HEART.count),
    ]
    assert not play(inputs).alerts


def test_the_zeros_of_a_table_are_unknown_and_ring_if_they_stay():
    is_zero = (BEATS_S < 5) | ((BEATS_S > 40) & (BEATS_S < 70))
    outcome = play([*table(BEATS_S, np.where(is_zero, 0, 120.0), np.where(is_zero, 0, 70.0)), HEART])
    assert outcome.raised_names == {"pressure_lost"} and len(outcome.named("pressure_lost")) == 1
    assert (np.isnan(outcome.beats["sbp_mmhg"]) == is_zero).all()


def test_a_cuff_reading_is_judged_alone_and_is_never_missed():
    typed = play([Marker(10, "BP 122/80"), Marker(70, "85/50"), HEART])
    listed = play([*table(np.array([10.0, 70]), [122, 85], [80, 50]), HEART])
    for outcome in (typed, listed):
        sbp_mmhg = outcome.beats["sbp_mmhg"]
        assert sbp_mmhg[np.isfinite(sbp_mmhg)].tolist() == [122, 85]
        assert outcome.raised_names == {"hypotension"} and outcome.named("hypotension")[0].value == 85
    assert len(typed.monitor.summary()["phases"]) == 1


@pytest.mark.parametrize(
    ("label", "mmhg", "rest"),
    [
        ("70/40 nausea", (70, 40), "nausea"),
        ("upright, BP: 120 / 80 mmHg", (120, 80), "upright"),
        ("60/?", (60, np.nan), ""),
        ("45/0", (45, np.nan), ""),
    ],
)
def test_a_cuff_reading_may_have_words_beside_it_or_lack_a_half(label, mmhg, rest):
    np.testing.assert_array_equal(typed_pressure_mmhg(label), mmhg)
    assert without_typed_pressure(label) == rest


@pytest.mark.parametrize("apart_s", [3, 5, 10, 60])
def test_readings_at_any_spacing_ring_hypotension(apart_s):
    time_s = np.arange(1.0, 119, apart_s)
    assert play([*table(time_s, np.where(time_s < 50, 120.0, 70), 45), HEART]).raised_names == {"hypotension"}


def test_a_table_that_collapses_at_an_unchanged_rate_is_unknown():
    share = np.where((BEATS_S > 40) & (BEATS_S < 80), 0.25, 1)
    outcome = play([*table(BEATS_S, 120 * share, 80 * share), HEART])
    assert outcome.raised_names == {"pressure_lost"} and outcome.named("pressure_lost", "cleared")


@pytest.mark.parametrize("bpm", [45, 60, 150])
def test_a_pulse_as_round_as_a_sine_is_read(bpm):
    wave = 97.5 - 22.5 * np.cos(2 * np.pi * bpm / 60 * np.arange(6000) / 100)
    beats = play([finger(wave, signal=PULSE_WAVE)]).beats
    for column, mmhg in (("sbp_mmhg", 120), ("dbp_mmhg", 75), ("map_mmhg", 97.5)):
        assert np.abs(beats[column][1:-2] - mmhg).max() < 1


@pytest.mark.parametrize("label", ["30/15", "1/2", "80/120", "12/11/2026", "stage 120/80", "400/200"])
def test_other_labels_are_no_cuff_readings(label):
    assert typed_pressure_mmhg(label) is None


def test_the_columns_come_only_with_pressure_even_if_it_comes_late(tmp_path):
    rr_ms = np.full(3000, 800.0)
    rtmonitor.analyze(rr_ms, out=tmp_path / "without")
    result = rtmonitor.analyze(rr_ms, markers=[(2000, "120/80")], out=tmp_path / "late")
    without, late = (csv_table(tmp_path / name / "array" / "beats.csv") for name in ("without", "late"))
    assert (
        list(late[0])
        == [*list(without[0])[:-1], "sbp_mmhg", "dbp_mmhg", "map_mmhg", "breathing_per_min"]
        == list(result.beats.dtype.names)
    )
    assert [{name: row[name] for name in without[0]} for row in late] == without
    assert [row["sbp_mmhg"] for row in late if row["sbp_mmhg"] != ""] == ["120"]


def test_pressure_alone_gives_beats_and_rate_alarms():
    outcome = play(simulated("syncope?kind=pressure"))
    assert {"bradycardia", "asystole", "pause", "hypotension"} <= outcome.raised_names
    assert outcome.named("pause")[0].value == pytest.approx(9, abs=0.1)
    assert outcome.monitor.status()["beats_are_pulses"]
    assert "tachycardia" in play([finger(wave_mmhg(steady_beats(30, 160)), signal=PULSE_WAVE)]).raised_names


def test_pressure_alone_that_stops_is_a_lost_signal():
    outcome = play([finger(wave_mmhg(steady_beats(30)), signal=PULSE_WAVE), Tick(60)])
    assert outcome.raised_names == {"signal_lost", "pressure_lost"}


def _eventful():
    beats_s = steady_beats(70, without=(20, 28))
    wave = wave_mmhg(beats_s, sbp=np.where(beats_s > 55, 70, 120), dbp=np.where(beats_s > 55, 45, 75))
    wave[3500:5000] = 0
    return beats_s, wave


@settings(max_examples=12)
@given(st.lists(st.sampled_from([0.01, 0.05, 0.37, 1, 4, 30]), min_size=2, max_size=6), st.integers(0, 3))
def test_any_way_of_cutting_gives_the_same_rows_and_alerts(steps_s, form):
    beats_s, wave = _eventful()
    pressures, heart = [
        ([finger(wave)], as_ecg(1000 * np.diff(beats_s, prepend=0))),
        ([finger(wave)], intervals(steady_beats(70, without=(5, 10)))),
        (table(beats_s, 100 - beats_s / 2, 50), intervals(beats_s)),
        ([], Waveform(wave, 100, 0, PULSE_WAVE)),
    ][form]
    whole = play([*pressures, heart])
    cut = play(interleaved(pressures, heart, itertools.cycle([*steps_s, 0.5])))
    assert len(whole.alerts) > 2 and cut.alerts_without_ids == whole.alerts_without_ids
    np.testing.assert_array_equal(cut.beats.values, whole.beats.values)


def test_a_pressure_that_lags_gives_the_same_rows_and_holds_back_no_alarm():
    beats_s, wave = _eventful()
    ecg = as_ecg(1000 * np.diff(beats_s, prepend=0))
    prompt = play([finger(wave), ecg])
    late = play(interleaved([finger(wave)], ecg, itertools.repeat(0.1), lag_s=1))
    np.testing.assert_array_equal(late.beats.values, prompt.beats.values)
    assert late.named("asystole")[0].time_s <= play([ecg]).named("asystole")[0].time_s


@pytest.mark.usefixtures("data")
def test_systolic_pressures_agree_with_the_marks_of_real_recordings():
    records = pressure_records.records_of("finger_pressure")
    errors_mmhg = np.concatenate([pressure_records.systolic_errors_mmhg(record) for record in records])
    assert np.mean(np.abs(errors_mmhg) <= pressure_records.AGREEING_MMHG) >= 0.97
