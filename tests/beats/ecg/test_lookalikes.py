"""Beats that look unlike any heart's, and waves and artefacts that look like beats."""

import copy

import numpy as np
import pytest

from rtmonitor.beats.ecg.beat_classifier import BEAT, trained_beat_classifier
from rtmonitor.beats.ecg.detector import Detector
from rtmonitor.beats.ecg.results import POSITION, QUALITY, TraceState
from tests.support.detector_trials import detect, spans_s
from tests.support.traces import RATE_HZ, at, bumps, rhythm_s, trace, wrong_s

PULSES = {
    "triangle": lambda near_s: np.maximum(1 - np.abs(near_s) / 0.035, 0),
    "box": lambda near_s: np.abs(near_s) < 0.025,
    "bell": lambda near_s: np.exp(-0.5 * (near_s / 0.012) ** 2),
    "spike": lambda near_s: np.abs(near_s) == np.abs(near_s).min(),
}
SINUS_S = rhythm_s(70)
BLOCKED = (SINUS_S > 30) & (SINUS_S < 60)
AROUND_PAUSE_S = SINUS_S[~BLOCKED]


def pulse_train(shape, beats_s, rate_hz, hiss=0.0):
    time_s = np.arange(at(30, rate_hz)) / rate_hz
    samples = np.random.default_rng(0).normal(0, hiss, len(time_s))
    for beat_s in beats_s:
        near = np.abs(time_s - beat_s) < 0.1
        samples[near] += PULSES[shape](time_s[near] - beat_s)
    return samples


def found_s(samples, rate_hz=RATE_HZ):
    return detect(samples, rate_hz)[0][:, POSITION] / rate_hz


@pytest.mark.parametrize("shape", PULSES)
@pytest.mark.parametrize("hiss", [0, 0.005])
@pytest.mark.parametrize("rate_hz", [100, 250, 2000])
def test_a_train_of_crude_pulses_is_the_beat(shape, hiss, rate_hz):
    for bpm in (30, 60, 130, 220):
        beats_s = rhythm_s(30, bpm)
        samples = pulse_train(shape, beats_s, rate_hz, hiss)
        peaks, changes = detect(samples, rate_hz)
        assert max(wrong_s(beats_s, samples, rate_hz), default=0) < 2.2
        assert (peaks[2:, QUALITY] >= 0.5).all()
        assert not (changes[:, 0] > 6 * rate_hz).any() and changes[-1:, 1].sum() == TraceState.GOOD


@pytest.mark.parametrize("shape", PULSES)
def test_pulses_are_taken_even_by_a_network_that_refuses_everything(shape):
    weights = copy.deepcopy(trained_beat_classifier())
    weights.bias_3[BEAT] = -200
    beats_s = rhythm_s(30)
    peaks, _ = Detector(RATE_HZ, weights).feed(np.float32(pulse_train(shape, beats_s, RATE_HZ)))
    assert peaks[-30:, POSITION] / RATE_HZ == pytest.approx(beats_s[-30:], abs=0.03)


@pytest.mark.parametrize("shape", PULSES)
def test_a_pause_in_a_train_without_noise_is_flat_and_not_saturated(shape):
    beats_s = np.concatenate([rhythm_s(10), rhythm_s(30, start_s=20)])
    samples = pulse_train(shape, beats_s, RATE_HZ)
    changes = detect(samples, RATE_HZ)[1]
    assert max(wrong_s(beats_s, samples), default=0) < 2.2
    assert spans_s(changes, TraceState.FLAT, RATE_HZ, 30)[-1] == pytest.approx([12, 20], abs=0.7)
    assert TraceState.SATURATED not in changes[:, 1]


@pytest.mark.parametrize("per_second", [0.3, 1.5, 5])
def test_flicker_of_one_count_to_one_side_is_no_pulse_train(per_second):
    lines = np.random.default_rng(0).random((20, at(120))) < per_second / RATE_HZ
    counts = [len(found_s(line)) for line in lines]
    assert np.median(counts) == 0 and max(counts) <= 3


@pytest.mark.parametrize("bpm", [30, 35, 40])
@pytest.mark.parametrize("hiss_mv", [0.001, 0.01, 0.03])
def test_a_slow_heart_is_found_from_its_start(bpm, hiss_mv):
    for start_s in (0.4, 1.1, 1.8, 2.5):
        beats_s = rhythm_s(20, bpm, start_s)
        assert wrong_s(beats_s, trace(beats_s, 20, hiss_mv=hiss_mv)) == []


@pytest.mark.parametrize("bpm", [50, 60, 75, 90])
@pytest.mark.parametrize(("t_mv", "width_s"), [(1.2, 0.028), (1.5, 0.028), (2, 0.03), (-1.5, 0.03)])
def test_tall_peaked_t_waves_are_not_counted(bpm, t_mv, width_s):
    beats_s, pace = rhythm_s(60, bpm), np.sqrt(60 / bpm)
    samples = trace(beats_s, 60, t_mv=0) + t_mv * bumps(beats_s + 0.28 * pace, 60, width_s * pace)
    assert [time_s for time_s in wrong_s(beats_s, samples) if time_s > 2] == []


@pytest.mark.parametrize("p_mv", [0.15, 0.25])
@pytest.mark.parametrize("width_s", [0.012, 0.016, 0.022])
def test_steep_p_waves_alone_are_not_counted(p_mv, width_s):
    samples = bumps(AROUND_PAUSE_S, 70, 0.01) + 0.3 * bumps(AROUND_PAUSE_S + 0.26, 70, 0.04)
    samples += p_mv * bumps(SINUS_S - 0.16, 70, width_s) + np.random.default_rng(0).normal(0, 0.01, at(70))
    assert wrong_s(AROUND_PAUSE_S, samples) == []


@pytest.mark.parametrize("rate_hz", [130, 250, 1000])
@pytest.mark.parametrize("size_mv", [1, -3, 10])
def test_pacing_spikes_without_capture_are_not_counted(rate_hz, size_mv):
    samples = trace(AROUND_PAUSE_S, 70, rate_hz)
    samples[[at(time_s, rate_hz) for time_s in range(31, 60)]] += size_mv
    assert wrong_s(AROUND_PAUSE_S, samples, rate_hz) == []


@pytest.mark.parametrize("rate_hz", [250, 1000])
@pytest.mark.parametrize("size_mv", [2, 8])
def test_paced_beats_count_until_capture_is_lost(rate_hz, size_mv):
    sinus_s, spikes_s = rhythm_s(20), np.arange(21.0, 59)
    paced_s = spikes_s[spikes_s < 40] + 0.06
    samples = trace(sinus_s, 60, rate_hz)
    samples += 0.4 * bumps(paced_s + 0.3, 60, 0.06, rate_hz) - bumps(paced_s, 60, 0.028, rate_hz)
    samples[[at(time_s, rate_hz) for time_s in spikes_s]] += size_mv
    assert set(wrong_s(np.concatenate([sinus_s, paced_s]), samples, rate_hz)) <= {paced_s[0]}


@pytest.mark.parametrize("rate_hz", [130, 250, 1000])
@pytest.mark.parametrize("size_mv", [1, 3])
def test_a_spike_on_top_of_a_beat_does_not_hide_it(rate_hz, size_mv):
    samples = trace(SINUS_S, 70, rate_hz)
    samples[[at(time_s - 0.02, rate_hz) for time_s in SINUS_S[30:]]] += size_mv
    assert wrong_s(SINUS_S, samples, rate_hz) == []


@pytest.mark.parametrize("size_mv", [0.3, 0.6, 2])
@pytest.mark.parametrize("every_s", [1.1, 2.7])
@pytest.mark.parametrize("decay_s", [0.5, np.inf])
def test_steps_of_the_baseline_in_a_pause_are_not_counted(size_mv, every_s, decay_s):
    samples = trace(AROUND_PAUSE_S, 70)
    for i, step_s in enumerate(np.arange(31, 59, every_s)):
        after_s = np.arange(at(70) - at(step_s)) / RATE_HZ
        samples[at(step_s) :] += (-1) ** i * size_mv * np.exp(-after_s / decay_s)
    assert wrong_s(AROUND_PAUSE_S, samples) == []


@pytest.mark.parametrize("size_mv", [0.05, 0.1])
def test_railway_hum_in_a_pause_is_not_counted(size_mv):
    samples = trace(AROUND_PAUSE_S, 70)
    samples[at(30.3) : at(59.5)] += size_mv * np.sin(2 * np.pi * 16.7 * np.arange(at(29.2)) / RATE_HZ)
    assert wrong_s(AROUND_PAUSE_S, samples) == []
