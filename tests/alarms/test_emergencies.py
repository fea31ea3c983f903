"""The alarms that follow from the state of the heart. Floors on real records leave room for a retraining."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtmonitor import EcgChunk, RrChunk
from rtmonitor.sources import SourceOptions, open_stored
from rtmonitor_simulators.ecg import motion_artefact
from tests.support import emergencies, pause_trials
from tests.support.emergencies import VENTRICULAR, first_lead, watch
from tests.support.running import as_ecg, cut, play, simulated
from tests.support.scoring import read_record


def ringing(watched):
    return [alarm for alarm in watched.alarms if alarm.priority != "low"]


@pytest.mark.parametrize("rate_hz", [130, 500])
def test_each_ventricular_run_is_one_alarm(rate_hz):
    short, long = ringing(watch(*simulated(f"ventricular?rate={rate_hz}")))
    assert short.name == long.name == "ventricular_tachycardia"
    assert 40 < short.start_s < 44 and 90 < long.start_s < 94 and 120 < long.end_s < 130


@pytest.mark.parametrize("rate_hz", [130, 500])
def test_fibrillation_is_one_alarm(rate_hz):
    (alarm,) = ringing(watch(*simulated(f"fibrillation?rate={rate_hz}")))
    assert alarm.name == "rapid_oscillation" and 40 < alarm.start_s < 46 and 100 < alarm.end_s < 112


def test_asystole_after_fibrillation_leaves_no_moment_without_an_alarm():
    inputs = simulated("fibrillation?duration=60")
    still = EcgChunk(np.random.default_rng(0).normal(0, 8, 5000), 250, 60)
    waves, silence = ringing(watch(*inputs, still))
    assert (waves.name, silence.name, waves.end_s) == ("rapid_oscillation", "asystole", silence.start_s)


@pytest.mark.parametrize("rate_hz", [130, 250])
def test_putting_on_a_strap_and_running_rings_once_and_shows_the_rate(rate_hz):
    watched = watch(*simulated(f"running?rate={rate_hz}"))
    assert [alarm.name for alarm in ringing(watched) if alarm.name != "tachycardia"] == ["signal_unreadable"]
    assert ringing(watched)[0].end_s < 35
    assert np.isfinite(watched.shown_bpm).mean() > 0.97


def test_a_flat_start_is_technical_unless_intervals_have_shown_a_rhythm():
    (alert,) = play([EcgChunk(np.zeros(5000), 250, 0)]).named("signal_unreadable")
    assert (alert.time_s, alert.priority, alert.message) == (8, "medium", "no heartbeat found yet")
    outcome = play([RrChunk([1000] * 30), EcgChunk(np.zeros(5000), 250, 30)])
    assert outcome.named("asystole")[0].time_s < 37 and not outcome.named("signal_unreadable")


@pytest.mark.parametrize("bpm", [30, 70, 180])
@pytest.mark.parametrize("width", [5, 12])
def test_a_signal_generator_counts_as_a_rhythm(bpm, width):
    impulses = np.zeros(30 * 250)
    impulses[125 : 15 * 250 : round(15_000 / bpm)] = 1
    samples = np.convolve(impulses, np.ones(width), "same") + np.random.default_rng(0).normal(
        0, 0.005, len(impulses)
    )
    watched = watch(EcgChunk(samples, 250, 0))
    assert len(watched.raised_s("asystole")) == 1 and not len(
        watched.raised_s("signal_unreadable", *VENTRICULAR)
    )


def test_an_overloaded_amplifier_rings():
    ecg = as_ecg([1000] * 30)
    after_s = np.arange(5000) / 250
    jolt = 3000 * (1 - np.exp(-after_s / 0.05)) * np.exp(-after_s / 2) + np.random.default_rng(0).normal(
        0, 8, 5000
    )
    (alarm,) = ringing(watch(ecg, EcgChunk(jolt, 250, ecg.end_s)))
    assert alarm.name in ("asystole", "signal_unreadable") and alarm.start_s < 41


@pytest.mark.parametrize("dropout_s", [32, 40, 48, 50.4])
@pytest.mark.parametrize("as_nan", [True, False])
def test_a_dropout_does_not_shorten_a_pause(dropout_s, as_nan):
    ecg = as_ecg([1000] * 30 + [20_800] + [1000] * 10)
    ecg.samples[round(dropout_s * 250) :][:25] = np.nan
    outcome = play([ecg] if as_nan else [cut(ecg, 0, dropout_s), cut(ecg, dropout_s + 0.1, 61)])
    (pause,), (_,) = outcome.named("pause"), outcome.named("asystole")
    assert pause.value == pytest.approx(20.8, abs=0.15)


@pytest.fixture(scope="module")
def hosts(data):
    names = ("100", "103", "105", "112", "117", "119", "122", "201", "209", "213", "220", "234")
    return [read_record("mitdb", name) for name in names]


@pytest.mark.parametrize(
    ("artefact", "which", "limit_s", "least"),
    [
        (pause_trials.pop, 0, 5.5, 11),
        (pause_trials.pacing, 0, 6, 10),
        (pause_trials.rails, 1, 12, 11),
        (pause_trials.motion(0.3), 1, 14, 10),
    ],
    ids=["pop", "pacing", "rails", "motion"],
)
def test_artefacts_do_not_hide_a_pause(hosts, artefact, which, limit_s, least):
    trials = [pause_trials.with_pause(record, artefact) for record in hosts]
    assert sum(pause_trials.delays_s(watch(ecg), last_s)[which] <= limit_s for ecg, last_s in trials) >= least


@settings(max_examples=40)
@given(
    st.lists(st.sampled_from(["flat", "hiss", "motion", "rail"]), min_size=4, max_size=4),
    st.lists(st.tuples(st.floats(25, 45), st.floats(0.06, 0.5)), max_size=6),
    st.booleans(),
)
def test_twenty_seconds_without_a_heartbeat_always_ring(kinds, dropouts, as_nan):
    ecg = as_ecg([1000] * 30, tail_s=20.5)
    artefacts = {
        "flat": np.zeros(1250),
        "hiss": np.random.default_rng(0).normal(0, 300, 1250),
        "motion": motion_artefact(0, 1250, 250, seed=len(dropouts)),
        "rail": np.full(1250, 9000),
    }
    ecg.samples[-5000:] = np.concatenate([artefacts[kind] for kind in kinds])
    for start_s, length_s in dropouts:
        ecg.samples[round(start_s * 250) :][: round(length_s * 250)] = np.nan
    edges = np.flatnonzero(np.diff([False, *np.isfinite(ecg.samples), False])).reshape(-1, 2)
    watched = watch(ecg) if as_nan else watch(*(cut(ecg, *span / 250) for span in edges))
    assert watched.is_active(("asystole", "signal_unreadable", *VENTRICULAR), 34, 47)


def test_the_challenge_score():
    assert emergencies.challenge_score([(True, True), (False, False), (False, True), (True, False)]) == 25


def test_most_true_alarms_of_the_challenge_are_raised_and_few_false_ones(data):
    cases = emergencies.challenge_cases()
    verdicts = [
        (case.is_true, case.is_raised(watch(first_lead("challenge2015", case.record)))) for case in cases
    ]
    assert emergencies.challenge_score(verdicts) > 75


def test_real_fibrillation_is_named_and_is_no_bradycardia(data):
    for record in ("cu01", "cu05", "cu10", "cu15"):
        watched, spans_s = watch(first_lead("cudb", record)), emergencies.episodes_s("cudb", record)
        assert watched.is_active(VENTRICULAR, spans_s[0, 0], spans_s[0, 0] + 10)
        assert not emergencies.within(watched.raised_s("bradycardia", "pause"), spans_s).any()


def test_wearables_raise_no_asystole_and_a_strap_taken_off_is_technical(data):
    for record in emergencies.wearable_records():
        assert not len(watch(first_lead("wearable", record)).raised_s("asystole"))
    source = open_stored(str(data / "wearable" / "strap_taken_off.csv"), SourceOptions())
    (alarm,) = ringing(watch(*source.read()))
    assert alarm.name == "signal_unreadable" and alarm.start_s < 71 and alarm.end_s == np.inf
