import itertools

import numpy as np
import pytest

from rtmonitor import Config, EcgChunk, Gap, Label, Monitor, RrChunk
from rtmonitor.base.edits import Edit
from rtmonitor.base.heartbeat import SIZE, FoundBeats
from rtmonitor.beats.breathing.estimator import BreathingEstimator
from rtmonitor.beats.ecg.detector import Detector
from rtmonitor.monitor.listener import Listener
from rtmonitor_simulators.battery import BREATHING_S
from rtmonitor_simulators.heart import Tone
from rtmonitor_simulators.scenario import Scenario
from rtmonitor_simulators.scenarios import SCENARIOS
from tests.support.beat_series import quantised
from tests.support.breathing_trials import ecg_of, intervals_of, rates_of, steady
from tests.support.running import cut, play, play_on, recut

COLUMN = "breathing_per_min"
AT_REST = steady(70, 66, 14, sinus_arrhythmia_ms=40, mayer_ms=20)
RESTING_ECG = ecg_of(AT_REST)


def remark_after(*inputs):
    monitor = Monitor()
    for item in inputs:
        monitor.feed(item)
    return monitor.status()["remarks"].get(COLUMN, "")


def given_share(chunk):
    return np.mean(~np.isnan(rates_of(chunk).between(20)))


@pytest.mark.parametrize(("bpm", "per_min"), [(60, 6), (75, 17), (140, 33), (185, 60)])
def test_the_ecg_gives_the_rate_without_any_sinus_arrhythmia(bpm, per_min):
    assert rates_of(ecg_of(steady(70, bpm, per_min, mayer_ms=2))).between(40) == pytest.approx(
        per_min, abs=0.7
    )


def test_a_new_rate_is_found_within_half_a_minute():
    rates = rates_of(ecg_of(Scenario(110, (Tone(60, 90, 5, 5, 12), Tone(61, 90, 5, 5, 28)))))
    assert rates.between(30, 60) == pytest.approx(12, abs=1)
    assert rates.between(90) == pytest.approx(28, abs=1)


def test_intervals_alone_give_a_rate_and_say_so():
    assert np.nanmedian(rates_of(intervals_of(AT_REST)).per_min) == pytest.approx(14, abs=1)
    assert remark_after(intervals_of(AT_REST)) == "from intervals alone"
    assert remark_after(RESTING_ECG) == ""


def test_paced_breaths_are_told_from_a_mayer_wave():
    paced = rates_of(intervals_of(SCENARIOS["autonomic"])).between(BREATHING_S + 32, BREATHING_S + 60)
    assert paced == pytest.approx(6, abs=0.5)
    for bpm, mayer_ms in ((66, 22), (180, 2)):
        assert given_share(intervals_of(steady(600, bpm, 0, mayer_ms=mayer_ms))) < 0.05


def test_an_ecg_without_breathing_has_no_rate():
    held = ecg_of(steady(200, 70, 0, mayer_ms=22))
    assert given_share(held) < 0.05 and remark_after(held) == "unsure"


@pytest.mark.parametrize("rr_ms", [np.full(200, 800.0), quantised(np.full(200, 60000 / 70), 128)])
def test_a_paced_heart_has_no_rate(rr_ms):
    assert given_share(RrChunk(rr_ms)) == 0


def test_steps_are_not_taken_for_breaths():
    running = ecg_of(steady(70, 140, 0, mayer_ms=2), steps=0.2)
    assert given_share(running) == 0 and remark_after(running) == "movement"


def test_fibrillation_hides_breathing_from_the_intervals():
    assert remark_after(RrChunk(np.random.default_rng(0).uniform(450, 1000, 200))) == "irregular rhythm"


def test_a_long_gap_starts_it_again_and_a_short_one_does_not():
    def around(gap_s):
        return cut(RESTING_ECG, 0, 50), Gap(50, "lost"), cut(RESTING_ECG, 50 + gap_s, 70)

    assert rates_of(*around(3)).between(53) == pytest.approx(14, abs=1)
    assert np.isnan(rates_of(*around(10)).between(60)).all() and remark_after(*around(10)) == "warming up"


def test_neither_the_cut_nor_the_future_nor_the_unit_changes_a_bit():
    time_s, whole = rates_of(RESTING_ECG)
    assert not np.isnan(whole[time_s > 30]).any()
    np.testing.assert_array_equal(
        rates_of(*recut([RESTING_ECG], itertools.cycle((73, 1, 400)))).per_min, whole
    )
    np.testing.assert_array_equal(rates_of(cut(RESTING_ECG, 0, 50)).between(0, 45), whole[time_s < 45])
    turned = EcgChunk(RESTING_ECG.samples / -1024, RESTING_ECG.rate_hz, 0)
    np.testing.assert_array_equal(rates_of(turned).per_min, whole)


def test_a_review_repeats_it_without_the_ecg():
    listener = Listener(Config())
    beat_s = play_on(listener, [RESTING_ECG]).beats["time_s"][45]
    edits = [Edit(beat_s, "remove", None, "", "line 2"), Edit(beat_s + 0.02, "add", None, "", "line 3")]
    direct, repeated = (
        play_on(Monitor(edits=edits), given).beats for given in ([RESTING_ECG], listener.inputs)
    )
    np.testing.assert_array_equal(repeated[COLUMN], direct[COLUMN])
    assert direct[COLUMN][40:] == pytest.approx(play([RESTING_ECG]).beats[COLUMN][40:], abs=0.5)


def test_measuring_the_features_changes_no_beat():
    plain, _ = Detector(RESTING_ECG.rate_hz).feed(RESTING_ECG.samples)
    wide, _ = Detector(RESTING_ECG.rate_hz, for_breathing=True).feed(RESTING_ECG.samples)
    np.testing.assert_array_equal(wide[:, : plain.shape[1]], plain)
    assert np.isfinite(wide[:, plain.shape[1] :]).all()


def test_trigeminy_is_not_taken_for_breathing():
    label = np.resize(np.array([Label.NORMAL, Label.ECTOPIC, Label.POST_ECTOPIC], np.uint8), 150)
    rr_ms = np.resize([750.0, 500.0, 1000.0], 150)
    beats = FoundBeats.plain(np.cumsum(rr_ms) / 1000, rr_ms).rows
    chest = np.sin(2 * np.pi * 12 / 60 * beats[:, 0])
    beats[:, SIZE:] = (100 + chest + 10 * (label == Label.POST_ECTOPIC))[:, None]
    assert BreathingEstimator().feed(beats, label, np.zeros(150))[60:] == pytest.approx(12, abs=1)


def test_it_recovers_from_nonsense():
    rr_ms = np.r_[2 + np.sin(np.arange(12_000) / 300), intervals_of(steady(120, 66, 14, 40)).rr_ms]
    beats = FoundBeats.plain(np.cumsum(rr_ms) / 1000, rr_ms).rows
    per_min = BreathingEstimator().feed(beats, np.zeros(len(rr_ms), np.uint8), np.zeros(len(rr_ms)))
    assert per_min[-1] == pytest.approx(14, abs=2)
