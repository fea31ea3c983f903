"""Pulses overrule a doubtful silence and false beats, and never make silence."""

import numpy as np
import pytest

from rtmonitor import Gap, Monitor
from rtmonitor.base.edits import Edit
from tests.support import pressure_records
from tests.support.emergencies import VENTRICULAR, watch
from tests.support.pressure_waves import finger, intervals, steady_beats, wave_mmhg
from tests.support.running import as_ecg, play, play_on, simulated

STEADY_S, ARREST_S = steady_beats(90), steady_beats(90, without=(40, 52))
PULSES, NO_PULSES = finger(wave_mmhg(STEADY_S)), finger(wave_mmhg(ARREST_S))
ON_THE_HEART = {"asystole", "pause", "bradycardia"}


def ecg(beats_s):
    return as_ecg(1000 * np.diff(beats_s, prepend=0))


def bells(outcome):
    return {alert.name for alert in outcome.alerts if alert.priority != "low"}


@pytest.mark.parametrize("heart", [ecg, intervals])
def test_a_silence_with_clear_pulses_is_a_technical_alarm(heart):
    assert play([heart(ARREST_S)]).raised_names >= {"asystole", "pause"}
    outcome = play([PULSES, heart(ARREST_S)])
    assert bells(outcome) == {"signal_unreadable"} and not outcome.raised_names & ON_THE_HEART
    assert outcome.named("poor_signal")[0].time_s < 46


@pytest.mark.parametrize("heart", [ecg, intervals])
def test_missed_beats_with_clear_pulses_are_a_technical_alarm(heart):
    every_other_s = STEADY_S[(STEADY_S < 30) | (np.arange(len(STEADY_S)) % 2 == 0)]
    for beats_s, name in ((every_other_s, "bradycardia"), (steady_beats(90, without=(40, 43)), "pause")):
        assert name in play([heart(beats_s)]).raised_names
        names = play([PULSES, heart(beats_s)]).raised_names
        assert "poor_signal" in names and not names & ON_THE_HEART


@pytest.mark.parametrize("heart", [ecg, intervals])
def test_a_true_arrest_rings_once_and_no_later_than_without_pulses(heart):
    alone, witnessed = play([heart(ARREST_S)]), play([NO_PULSES, heart(ARREST_S)])
    (asystole,), (pause,) = witnessed.named("asystole"), witnessed.named("pause")
    assert asystole.time_s <= min(alone.named("asystole")[0].time_s, 45)
    assert pause.value == alone.named("pause")[0].value and "pressure_lost" not in witnessed.raised_names


def test_an_arrest_rings_when_the_pulses_stop_after_the_ecg_has_failed():
    outcome = play([NO_PULSES, as_ecg(1000 * np.diff(steady_beats(20), prepend=0), tail_s=70)])
    assert 43 < outcome.named("asystole")[0].time_s < 45.5


@pytest.mark.parametrize("false_s", [[41.3, 43.9, 44.3, 47, 49.5, 51], steady_beats(52)[47:]])
def test_a_pulseless_silence_rings_although_false_beats_fill_it(false_s):
    heart = intervals(np.sort([*ARREST_S, *false_s]))
    assert not play([heart]).raised_names & {"asystole", "pause"}
    outcome = play([NO_PULSES, heart])
    (asystole,), (pause,) = outcome.named("asystole"), outcome.named("pause")
    assert asystole.time_s < 45 and "no pulse" in asystole.message
    assert pause.value == pytest.approx(np.diff(ARREST_S).max(), abs=0.1)


def test_a_pulseless_silence_rings_under_noise_and_in_a_gap():
    noisy = ecg(ARREST_S)
    noisy.samples[10_000:13_000] += np.random.default_rng(0).normal(0, 600, 3000).astype(np.float32)
    parts = noisy.part(0, 9000), Gap(36, "out of range"), noisy.part(15_000, noisy.count)
    for heart in ([noisy], parts):
        assert "asystole" not in play(heart).raised_names
        assert play([NO_PULSES, *heart]).named("asystole")[0].time_s < 45


def test_a_clean_ecg_without_a_pulse_rings_the_pressure_at_once():
    outcome = play([NO_PULSES, ecg(STEADY_S)])
    assert bells(outcome) == {"pressure_lost"} and outcome.named("pressure_lost")[0].time_s < 45


def test_a_cuff_that_empties_under_an_unchanged_rhythm_rings_but_is_no_pause():
    wave = wave_mmhg(STEADY_S)
    wave[4000:7000] = wave[4000] * np.exp(-np.arange(3000) / 400)
    outcome = play([finger(wave), intervals(STEADY_S)])
    assert bells(outcome) == {"asystole", "pressure_lost"}


def test_a_true_pause_inside_a_missed_stretch_still_rings():
    beats_s = steady_beats(90, without=(43, 46))
    outcome = play([finger(wave_mmhg(beats_s)), intervals(steady_beats(90, without=(41, 46)))])
    assert outcome.named("pause")[0].value == pytest.approx(np.diff(beats_s).max(), abs=0.3)


def test_slow_pulses_do_not_excuse_a_silent_ecg():
    beats_s = np.concatenate((steady_beats(40), np.arange(42, 70, 2.5)))
    assert play(
        [finger(wave_mmhg(beats_s)), as_ecg(1000 * np.diff(steady_beats(40), prepend=0), tail_s=29)]
    ).named("asystole")


@pytest.mark.parametrize("scenario", ["fibrillation", "ventricular"])
def test_no_pressure_changes_a_ventricular_alarm(scenario):
    heart = simulated(scenario)
    alone_s = watch(*heart).raised_s(*VENTRICULAR).tolist()
    for beats_s in (steady_beats(181), steady_beats(181, without=(40, 100))):
        assert (
            alone_s and watch(finger(wave_mmhg(beats_s)), *heart).raised_s(*VENTRICULAR).tolist() == alone_s
        )


def test_a_reviewer_has_the_last_word():
    edits = [Edit(time_s, "remove") for time_s in STEADY_S[(STEADY_S > 40) & (STEADY_S < 43)]]
    outcome = play_on(Monitor(edits=edits), [PULSES, intervals(STEADY_S)])
    assert outcome.named("pause") and np.isfinite(outcome.beats["sbp_mmhg"][2:-2]).all()


@pytest.mark.usefixtures("data")
def test_real_false_pauses_and_false_beats():
    def raised_s(record, name):
        inputs = pressure_records.pressure_wave("syncope", record), pressure_records.tilt_intervals(record)
        return watch(inputs[1]).raised_s(name), watch(*inputs).raised_s(name)

    alone_s, witnessed_s = raised_s("control_10", "pause")
    assert len(alone_s) and not len(witnessed_s)
    alone_s, witnessed_s = raised_s("cardioinhibitory_2", "asystole")
    assert not len(alone_s) and 705 < witnessed_s[0] < 708


@pytest.mark.usefixtures("data")
def test_an_arterial_line_loses_no_true_alarm_and_repeats_fewer_false_ones():
    cases = [case for case in pressure_records.arterial_cases() if case.kind in ("Asystole", "Bradycardia")]
    verdicts = [(case.is_true, *pressure_records.raised_without_and_with_pulses(case)) for case in cases]
    is_true, alone, witnessed = np.array(verdicts).T
    assert not (is_true & alone & ~witnessed).any()
    assert (~is_true & witnessed).sum() < (~is_true & alone).sum()
