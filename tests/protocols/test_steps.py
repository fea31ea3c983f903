"""The steps of an exercise test, and the findings and the comparison that span them."""

import numpy as np
import pytest

from rtmonitor import Marker, RrChunk
from rtmonitor.base.load import LoadTrace
from rtmonitor.config.settings import Config
from rtmonitor.protocols.exercise.beat_log import LoggedBeats
from rtmonitor.protocols.exercise.plateaus import Plateau, find_plateaus
from rtmonitor.protocols.exercise.steps import Span, step_figures
from tests.support.running import play, rhythm

EXERCISE = {"name": "exercise"}


def plateaus(loads, unit="W"):
    trace = LoadTrace(unit)
    trace.add(np.arange(len(loads)), loads)
    return np.array(find_plateaus(trace, 0.0, float(len(loads)))).T


def intervals_ms(*parts):
    """From (bpm, seconds, correlation) parts. Alpha 1 is about 0.6 for none, 1.3 for 0.9, and 0.3 for -0.6."""
    rng, varying, rr_ms = np.random.default_rng(1), 0.0, []
    for bpm, seconds, correlation in parts:
        for _ in range(round(bpm * seconds / 60)):
            varying = correlation * varying + rng.normal(0, 3)
            rr_ms.append(60_000 / bpm + varying)
    return RrChunk(rr_ms)


def test_noisy_power_with_coasting_and_a_spike_gives_its_steps():
    levels = 100 + 30 * np.arange(7)
    watts = np.repeat(levels, 120) * np.random.default_rng(0).normal(1, 0.06, 840)
    watts[200:208], watts[500:503] = 0, 900
    start_s, _, load, top = plateaus(watts)
    assert start_s == pytest.approx(120 * np.arange(7), abs=5)
    assert load == pytest.approx(levels, rel=0.02) and top.max() == load[-1]


def test_a_ramp_is_cut_into_minutes_and_its_warm_up_is_not():
    start_s, _, load, top = plateaus(np.append(np.full(180, 40), 60 + np.arange(270) / 3).round())
    assert start_s.tolist() == [0, 180, 240, 300, 360, 420]
    assert [*load, top[-1]] == pytest.approx([40, 70, 90, 110, 130, 145, 150], abs=0.5)


def test_the_breaks_of_a_treadmill_and_its_changes_of_speed_are_no_steps():
    speeds = np.concatenate([[speed] * 180 + [0] * 30 for speed in (8, 9, 10, 11)])
    start_s, end_s, load, _ = plateaus(np.convolve(speeds, np.ones(8) / 8), "km/h")
    assert load.tolist() == [8, 9, 10, 11]
    assert end_s - start_s == pytest.approx([180] * 4, abs=8)


@pytest.mark.parametrize(("last_s", "peak"), [(2, 125), (9, 125), (12, 150)])
def test_a_last_step_counts_once_it_was_held(last_s, peak):
    assert plateaus(np.repeat([100, 125, 150], [60, 60, last_s]))[3].max() == peak


def test_a_step_has_the_figures_of_its_own_end():
    nn_ms = intervals_ms((120, 100, 0.9), (140, 30, -0.6), (150, 70, -0.6), (170, 100, 0.9)).rr_ms
    time_s = nn_ms.cumsum() / 1000
    label, breathing = np.zeros(len(nn_ms)), np.where((time_s > 156) & (time_s < 216), 30.0, 50.0)
    label[[10, 20, 30, *range(500, 600, 5)]] = 1
    beats = LoggedBeats(time_s, label, nn_ms, np.full(len(nn_ms), 1.0), breathing, label)
    first, second, third, lost = (
        step_figures(Span("", Plateau(start_s, start_s + 100, 1, 1)), beats, Config())
        for start_s in (0, 100, 200, 290)
    )
    assert (second["bpm"], second["breathing_per_min"]) == pytest.approx((150, 30), abs=0.5)
    assert first["dfa_alpha1"] > 1.1 and first["corrected_share"] == pytest.approx(3 / 200, rel=0.02)
    assert second["dfa_alpha1"] < first["dfa_alpha1"] - 0.3
    assert third["dfa_alpha1"] is None and lost["bpm"] is None


def test_labels_change_nothing_in_the_comparison_of_rest_with_load():
    heart = intervals_ms((75, 300, 0.8), (110, 240, 0.5))
    plain = [(300, "load"), (530, "recovery")]
    named = [(100, "sitting"), (200, "rest 2"), (340, "Stage 2"), (380, "75 W")]
    found, expected = (
        play([*(Marker(*each) for each in markers), heart], protocol=EXERCISE).monitor.summary()
        for markers in (plain + named, plain)
    )
    assert found["protocol"]["cosine"] == expected["protocol"]["cosine"]
    assert found["protocol"]["cosine"]["exponent"] and found["unused_labels"] == []
    steps = [(step["label"], step["load"]) for step in found["protocol"]["steps"]]
    assert (
        steps == [("Step 1", None), ("Stage 2", None), ("75 W", 75)] and expected["protocol"]["steps"] == []
    )


def test_the_crossings_are_of_the_load_and_have_the_rate_of_their_time():
    heart = intervals_ms((80, 150, -0.6), (120, 130, 0.9), (120, 200, -0.6))
    outcome = play([Marker(150, "load"), heart], protocol=EXERCISE)
    first, second = outcome.monitor.summary()["findings"]
    assert first["message"] == "DFA alpha 1 fell under 0.75"
    assert 280 < first["start_s"] < second["start_s"]
    for finding in (first, second):
        assert finding["hr_bpm"] == outcome.beats["hr_bpm"][outcome.beats["time_s"] == finding["start_s"]]


def test_alpha_1_that_is_low_all_along_is_not_said_to_fall():
    outcome = play([Marker(150, "load"), intervals_ms((100, 260, -0.6))], protocol=EXERCISE)
    for finding in (findings := outcome.monitor.summary()["findings"]):
        assert finding["start_s"] >= 210 and "was under" in finding["message"]
    assert len(findings) == 2


def test_a_slow_spell_has_the_rate_of_its_start():
    outcome = play([RrChunk(rhythm((70, 30), (38, 9), (25, 20), (70, 20)))], protocol={"name": "tilt"})
    (finding,) = outcome.monitor.summary()["findings"]
    assert finding["start_s"] < 39 and finding["hr_bpm"] > 35
