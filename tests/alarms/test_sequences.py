"""One state after another, and runners, through the whole monitor."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtmonitor import Acknowledge, DeviceStatus, EcgChunk, Gap, RrChunk, Tick
from rtmonitor.base.inputs import Reminder
from rtmonitor.beats.ecg.detector import Detector
from rtmonitor_simulators.ecg import fibrillation
from tests.support import runners
from tests.support.emergencies import VENTRICULAR, first_lead, watch
from tests.support.running import as_ecg, cut, play
from tests.support.sequences import (
    ANEW_WITHIN_S,
    FITTING,
    SEQUENCES,
    Splicer,
    Stage,
    delay_s,
    play_stages,
    sequence_delays_s,
)
from tests.support.synthetic_ecg import RATE_HZ, flutter_wave

HOSTS = ("100", "112", "117", "201", "213", "234")


@pytest.mark.parametrize("name", SEQUENCES)
def test_a_new_state_rings_anew_under_a_name_that_fits(data, name):
    assert max(sequence_delays_s(host, SEQUENCES[name])[0] for host in HOSTS) <= ANEW_WITHIN_S


@pytest.mark.xfail(strict=True, reason="the classifier can see a ventricular rhythm in noise for seconds")
def test_noise_after_a_run_rings_in_time_in_record_109(data):
    assert sequence_delays_s("109", SEQUENCES["tachycardia, then noise"])[0] <= ANEW_WITHIN_S


@pytest.mark.xfail(strict=True, reason="these P waves are taken for beats that have shrunk")
def test_p_waves_after_noise_ring_in_record_228(data):
    assert sequence_delays_s("228", SEQUENCES["noise, then P waves alone"])[0] <= ANEW_WITHIN_S


@settings(max_examples=60)
@given(
    st.sampled_from(HOSTS),
    st.lists(
        st.builds(Stage, st.sampled_from(["sinus", *FITTING]), st.sampled_from([7, 20, 28]), st.booleans()),
        min_size=2,
        max_size=4,
    ),
)
def test_every_dangerous_or_blind_state_in_real_ecg_rings_in_time(data, host, stages):
    watched, starts_s = play_stages(Splicer(host), stages)
    acknowledged_s = 0.0
    for number, (stage, start_s) in enumerate(zip(stages, starts_s, strict=True)):
        names = set(FITTING.get(stage.kind, ()))
        # Two kinds of noise, or of silence, are one situation. A brief stage may pass unnoticed.
        before = stages[max(number - 1 - (stages[number - 1].seconds < ANEW_WITHIN_S), 0) : number]
        is_new = all(names.isdisjoint(FITTING.get(other.kind, ())) for other in before)
        if names and stage.seconds > ANEW_WITHIN_S:
            assert watched.is_active(names, start_s, start_s + ANEW_WITHIN_S)
            assert (
                not is_new
                or delay_s(watched, acknowledged_s, names) + acknowledged_s <= start_s + ANEW_WITHIN_S
            )
        acknowledged_s = start_s + stage.seconds - 1 if stage.is_acknowledged else acknowledged_s


@pytest.mark.parametrize(("record", "onset_s"), [("cu04", 253), ("cu19", 453)])
@pytest.mark.parametrize("is_acknowledged", [True, False])
def test_fibrillation_that_returns_after_a_shock_rings_anew(data, record, onset_s, is_acknowledged):
    ecg, seen_s = first_lead("cudb", record), onset_s - 15
    watched = watch(cut(ecg, 0, seen_s), *[Acknowledge(seen_s)] * is_acknowledged, cut(ecg, seen_s, 508))
    assert delay_s(watched, onset_s, VENTRICULAR) <= 10


def test_a_rate_from_before_an_arrest_raises_nothing_after_it():
    for inputs in ([RrChunk(rr_ms := [375] * 100 + [9000] + [1400] * 20)], [as_ecg(rr_ms)]):
        outcome = play(inputs)
        (tachycardia,), (asystole,) = outcome.named("tachycardia"), outcome.named("asystole")
        assert tachycardia.time_s < asystole.time_s == outcome.named("tachycardia", "cleared")[0].time_s


def test_tachycardia_that_goes_on_after_an_arrest_is_raised_again_and_one_that_does_not_is_cleared():
    assert len(play([RrChunk([375] * 100 + [9000] + [375] * 20)]).named("tachycardia")) == 2
    (cleared,) = play([RrChunk([375] * 100 + [5000] + [1400] * 20)]).named("tachycardia", "cleared")
    assert cleared.time_s < 37.5 + 5 + 8


@pytest.mark.parametrize("record", ["cu04", "cu35"])
def test_no_rate_or_pause_from_inside_fibrillation_is_raised_after_it(data, record):
    outcome = play([first_lead("cudb", record)])
    ends_s = {alert.time_s for name in VENTRICULAR for alert in outcome.named(name, "cleared")}
    after = [alert for name in ("bradycardia", "tachycardia", "pause") for alert in outcome.named(name)]
    assert ends_s and all(alert.time_s not in ends_s and np.isfinite(alert.value) for alert in after)


@pytest.mark.parametrize("as_nan", [True, False])
def test_fibrillation_from_before_a_long_gap_is_not_raised_after_it(as_nan):
    ecg = as_ecg([1000] * 100)
    ecg.samples[30 * 250 : 50 * 250] = fibrillation(np.arange(20 * 250) / 250, seed=0)
    ecg.samples[50 * 250 : 70 * 250] = np.nan
    inputs = [ecg] if as_nan else [cut(ecg, 0, 50), Gap(50), cut(ecg, 70, 100)]
    assert [alarm.name for alarm in watch(*inputs).alarms if alarm.priority == "high"] == [
        "rapid_oscillation"
    ]


def test_an_acknowledged_asystole_rings_again_after_two_minutes():
    first, again = play([RrChunk([1000] * 30), Tick(50), Acknowledge(50), Tick(400)]).named("asystole")
    assert (again.time_s, again.value, again.priority) == (170, 140, "high") and again.id != first.id


@pytest.mark.parametrize("gap_s", [0, 3])
def test_a_lead_that_comes_off_in_an_acknowledged_asystole_rings(gap_s):
    ecg = as_ecg([1000] * 30, tail_s=60)
    ecg.samples[45 * 250 : 48 * 250], ecg.samples[48 * 250 :] = 9000, 0
    ecg.samples[49 * 250 : (49 + gap_s) * 250] = np.nan
    _, again = play([cut(ecg, 0, 40), Acknowledge(40), cut(ecg, 40, 90)]).named("asystole")
    assert 48 < again.time_s < 45 + ANEW_WITHIN_S


def test_a_stalled_source_rings_again_by_the_wall_clock():
    stalled = [RrChunk([1000] * 30), DeviceStatus("stalled")]
    assert len(play([*stalled, Acknowledge(30), Reminder()]).named("signal_lost")) == 2
    assert len(play([*stalled, Reminder()]).named("signal_lost")) == 1
    assert len(play([stalled[0], Tick(50), Acknowledge(50), Reminder()]).named("asystole")) == 1


@pytest.mark.parametrize("seed", [1, 2, 7])
def test_flutter_of_three_hertz_from_the_start_is_of_high_priority(seed):
    samples = 0.5 * flutter_wave(np.random.default_rng(seed), round(30 * RATE_HZ), 3)
    assert watch(EcgChunk(samples, RATE_HZ, 0)).high_s[0] < 8


@pytest.mark.parametrize("run", runners.RUNS)
def test_strides_that_bury_the_beats_are_technical_and_give_no_rate(data, run):
    folder, start_s = runners.RUNS[run]
    outcome = play([first_lead(folder, run)])
    assert all(alert.priority != "high" for alert in outcome.alerts)
    (alarm,) = (alert for alert in outcome.named("signal_unreadable") if 0 < alert.time_s - start_s < 20)
    is_buried = (outcome.beats["time_s"] > alarm.time_s) & (outcome.beats["time_s"] < start_s + 200)
    assert "strides" in alarm.message and np.isnan(outcome.beats["hr_bpm"][is_buried]).all()


@pytest.mark.parametrize("run", runners.RUNS)
@pytest.mark.parametrize("size", [0.5, 2])
def test_fibrillation_that_goes_on_after_the_strides_stop_rings_within_ten_seconds(data, run, size):
    for number in range(4):
        ecg, stop_s = runners.arrest_after_run(run, 100, number, size)
        assert delay_s(watch(ecg), stop_s - 8, VENTRICULAR) <= 8 + 10


@pytest.mark.xfail(strict=True, reason="waves as large as the strides were are taken for more noise")
def test_fibrillation_of_eight_times_the_beats_height_rings_within_ten_seconds_of_the_strides(data):
    ecg, stop_s = runners.arrest_after_run("shirt_run_2", 100, 1, 8)
    assert delay_s(watch(ecg), stop_s - 8, VENTRICULAR) <= 8 + 10


@pytest.mark.parametrize(("record", "end_s"), [("cu26", 475), ("cu27", 452)])
def test_a_fast_heart_before_an_arrest_is_not_taken_for_strides(data, record, end_s):
    ecg = cut(first_lead("cudb", record), 0, end_s)
    detector = Detector(ecg.rate_hz)
    detector.feed(ecg.samples)
    assert not detector._state.heart.strides.are_present
