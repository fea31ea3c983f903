"""What goes wrong with leads and hearts, and what the detector says about it."""

import numpy as np
import pytest

from rtmonitor.beats.ecg.results import AFTER_GAP, POSITION, QUALITY, HeartState, TraceState
from tests.support.detector_trials import detect, heart_changes, spans_s
from tests.support.synthetic_ecg import RATE_HZ as FLUTTER_RATE_HZ
from tests.support.synthetic_ecg import flutter_wave
from tests.support.traces import RATE_HZ, at, bumps, rhythm_s, trace, wrong_s

BEATS_S = rhythm_s(60)
TIME_S = np.arange(at(60)) / RATE_HZ


@pytest.fixture
def samples():
    return trace(BEATS_S, 60)


def wrong_outside(samples, start_s, stop_s):
    return [time_s for time_s in wrong_s(BEATS_S, samples) if not start_s <= time_s <= stop_s]


@pytest.mark.parametrize("value", [0.0, -3.3, 32767.0])
@pytest.mark.parametrize("rate_hz", [130, 360])
def test_a_flat_line_has_no_beats(value, rate_hz):
    peaks, changes = detect(np.full(60 * rate_hz, value), rate_hz)
    assert len(peaks) == 0
    assert changes[:, 1].tolist() == [TraceState.FLAT] and changes[0, 0] < 2.5 * rate_hz


def test_a_line_that_flickers_by_one_count_is_flat():
    flicker = np.random.default_rng(0).choice([-1, 0, 1], at(60), p=[0.003, 0.994, 0.003])
    peaks, changes = detect(512 + flicker, RATE_HZ)
    assert len(peaks) == 0 and changes[:, 1].tolist() == [TraceState.FLAT]


@pytest.mark.parametrize("value", [0.0, 40.0, np.nan])
def test_beats_are_found_after_a_dead_lead_in(samples, value):
    samples[: at(45)] = value
    assert wrong_outside(samples, 0, 46) == []


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_short_runs_of_missing_samples_are_bridged(samples, value):
    samples[::97] = value
    samples[at(BEATS_S[30] + 0.4) : at(BEATS_S[30] + 0.44)] = value
    peaks, changes = detect(samples, RATE_HZ)
    assert wrong_s(BEATS_S, samples) == [] and len(changes) == 0
    assert peaks[1:, AFTER_GAP].sum() == 0


def test_a_beat_under_a_long_bridge_is_not_trusted(samples):
    samples[at(BEATS_S[30] + 0.005) : at(BEATS_S[30] + 0.04)] = np.nan
    assert np.flatnonzero(detect(samples, RATE_HZ)[0][:, QUALITY] < 0.5).tolist() == [30]


def test_a_long_run_of_missing_samples_is_a_gap(samples):
    samples[at(20) : at(30)] = np.nan
    peaks, changes = detect(samples, RATE_HZ)
    assert spans_s(changes, TraceState.MISSING, RATE_HZ, 60).tolist() == [
        pytest.approx([20.05, 30], abs=0.01)
    ]
    assert wrong_outside(samples, 20, 30) == []
    assert np.flatnonzero(peaks[:, AFTER_GAP]).tolist() == [0, (BEATS_S < 20).sum()]


@pytest.mark.parametrize("offset", [0, 5, 1000])
def test_a_run_of_zeros_loses_only_itself(samples, offset):
    samples += offset
    samples[at(20) : at(30)] = 0
    assert wrong_outside(samples, 19.8, 30.5) == []
    found_s = detect(samples, RATE_HZ)[0][:, POSITION] / RATE_HZ
    assert not ((found_s > 20.2) & (found_s < 29.8)).any()


@pytest.mark.parametrize("start_s", [0, 0.1, 20])
@pytest.mark.parametrize(("size", "decay_s"), [(50, 0.004), (50, 0.03), (-50, 0.5), (1e30, 0.001)])
def test_a_spike_blinds_it_only_briefly(samples, start_s, size, decay_s):
    samples[at(start_s) :] += size * np.exp(-TIME_S[: at(60) - at(start_s)] / decay_s)
    assert wrong_outside(samples, start_s - 0.3, start_s + 5) == []


def test_a_first_beat_fifty_times_too_large_is_outgrown(samples):
    samples[: at(0.7)] *= 50
    assert wrong_outside(samples, 0, 5.5) == []


@pytest.mark.parametrize("gain", [0.1, 10, -1, -0.1])
def test_a_change_of_amplitude_is_followed(samples, gain):
    samples[at(30) :] *= gain
    assert wrong_outside(samples, 30, 35) == []


@pytest.mark.parametrize("t_mv", [1.2, 1.6, -1.3])
def test_t_waves_taller_than_r_are_not_counted(t_mv):
    assert wrong_s(BEATS_S, trace(BEATS_S, 60, t_mv=t_mv)) == []


@pytest.mark.parametrize("mains_hz", [49.8, 50, 60, 60.2])
@pytest.mark.parametrize("rate_hz", [100, 130, 250, 1000])
def test_hum_as_large_as_the_beats_does_not_move_them(mains_hz, rate_hz):
    clean = trace(BEATS_S, 60, rate_hz)
    hum = np.sin(2 * np.pi * mains_hz * np.arange(len(clean)) / rate_hz + 1)
    peaks, changes = detect(clean + hum, rate_hz)
    assert peaks[-65:, POSITION] / rate_hz == pytest.approx(BEATS_S[-65:], abs=0.004)
    assert np.abs(np.diff(peaks[-65:, POSITION] / rate_hz - BEATS_S[-65:])).max() < 0.002
    assert len(peaks) >= len(BEATS_S) - 1 and len(changes) == 0


@pytest.mark.parametrize("limits", [(-1, 0.4), (-0.1, 0.5), (0, 2)])
def test_clipped_beats_are_still_found(samples, limits):
    assert wrong_s(BEATS_S, np.clip(samples, *limits)) == []


def test_a_trace_driven_against_the_rails_is_saturated(samples):
    samples[at(20) : at(40)] += 60 * np.sin(2 * np.pi * 0.4 * TIME_S[: at(20)])
    samples = np.clip(samples, -4, 4)
    ((start_s, stop_s),) = spans_s(detect(samples, RATE_HZ)[1], TraceState.SATURATED, RATE_HZ, 60)
    assert 20 < start_s < 24 and 40 < stop_s < 43
    assert wrong_outside(samples, 19.8, 42) == []


@pytest.mark.parametrize("hiss_mv", [0, 0.01, 0.04])
@pytest.mark.parametrize("p_mv", [0, 0.12, 0.25])
def test_no_beat_is_invented_in_a_pause_of_minutes(hiss_mv, p_mv):
    sinus_s = rhythm_s(240)
    blocked = (sinus_s > 30) & (sinus_s < 220)
    beats_s = sinus_s[~blocked]
    samples = trace(beats_s, 240, hiss_mv=hiss_mv) + 0.3 * np.sin(1.7 * np.arange(at(240)) / RATE_HZ)
    if p_mv:
        samples += bumps(sinus_s[blocked] - 0.146, 240, 0.022) * p_mv
        samples += bumps(beats_s - 0.146, 240, 0.022) * (p_mv - 0.12)
    assert wrong_s(beats_s, samples) == []


def test_a_slow_escape_rhythm_of_another_shape_ends_a_pause():
    sinus_s, escapes_s = rhythm_s(30), rhythm_s(60, 32, start_s=38)
    samples = trace(sinus_s, 60) - 0.9 * bumps(escapes_s, 60, 0.032) + 0.3 * bumps(escapes_s + 0.35, 60, 0.07)
    assert wrong_s(np.concatenate([sinus_s, escapes_s]), samples) == []


@pytest.mark.parametrize("kind", ["white", "brown", "hum"])
def test_pure_noise_has_no_beats(kind):
    white = np.random.default_rng(3).normal(size=at(300))
    hum = np.sin(2 * np.pi * 50 * np.arange(at(300)) / RATE_HZ)
    peaks, changes = detect(
        {"white": white, "brown": np.cumsum(white), "hum": hum + 0.01 * white}[kind], RATE_HZ
    )
    assert len(peaks) == 0 and changes[:, 1].tolist() == [TraceState.NOISY]


@pytest.mark.parametrize("noise_mv", [0.6, 5])
def test_loud_noise_lowers_quality_without_going_silent(samples, noise_mv):
    samples[at(20) : at(40)] += np.random.default_rng(2).normal(0, noise_mv, at(20))
    peaks, changes = detect(samples, RATE_HZ)
    found_s = peaks[:, POSITION] / RATE_HZ
    ((start_s, stop_s),) = spans_s(changes, TraceState.NOISY, RATE_HZ, 60)
    assert 20 < start_s < 24 and 40 < stop_s < 46
    assert np.diff(found_s).max() < 3.5
    assert (peaks[(found_s > 20.5) & (found_s < 39.5), QUALITY] < 0.5).mean() > 0.9
    assert (peaks[found_s > 43, QUALITY] >= 0.5).all()


@pytest.mark.parametrize("size_mv", [0.1, 0.6])
@pytest.mark.parametrize("wave_hz", [3, 4, 5, 6.5, 8])
@pytest.mark.parametrize("onset_s", [0, 20])
def test_flutter_is_called_within_six_seconds_and_held(wave_hz, size_mv, onset_s):
    rate_hz = FLUTTER_RATE_HZ
    samples = trace(BEATS_S, 60, rate_hz)
    episode = slice(at(onset_s, rate_hz), at(45, rate_hz))
    samples[episode] = size_mv * flutter_wave(np.random.default_rng(7), len(samples[episode]), wave_hz)
    changes = heart_changes(samples, rate_hz)
    ((start_s, stop_s),) = spans_s(changes, HeartState.FIBRILLATION, rate_hz, 60)
    assert onset_s < start_s < onset_s + 6 and 45 < stop_s < 51
    assert [time_s for time_s in wrong_s(BEATS_S, samples, rate_hz) if time_s > 48] == []
