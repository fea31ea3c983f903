import numpy as np
import pytest
from scipy.signal import lombscargle

from rtmonitor import EcgChunk, RrChunk
from rtmonitor.base.errors import InputError
from rtmonitor_simulators.ecg import synthesise
from rtmonitor_simulators.scenarios import SCENARIOS, beat_times_s
from tests.support.running import play, simulated


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_seed_fixes_the_beats(name):
    assert np.array_equal(beat_times_s(name, 3), beat_times_s(name, 3))
    assert not np.array_equal(beat_times_s(name, 3)[:50], beat_times_s(name, 4)[:50])


def test_intervals_and_ecg_carry_the_known_beats():
    beats_s = beat_times_s("tilt", 2)
    chunks = [item for item in simulated("tilt?kind=rr&seed=2") if isinstance(item, RrChunk)]
    assert np.array_equal(np.concatenate([chunk.time_s for chunk in chunks]), beats_s)
    streamed = np.concatenate(
        [item.samples for item in simulated("tilt?seed=2&duration=70") if isinstance(item, EcgChunk)]
    )
    whole = synthesise(beats_s, 0, len(streamed), 250, 2, chest=SCENARIOS["tilt"].chest)
    np.testing.assert_allclose(streamed, whole, atol=0.01)


def test_rest_has_a_baroreflex_peak_and_a_respiratory_peak():
    beats_s = beat_times_s("rest")
    rr_s, frequency_hz = np.diff(beats_s), np.arange(0.04, 0.45, 0.001)
    power = lombscargle(beats_s[1:], rr_s - rr_s.mean(), 2 * np.pi * frequency_hz)
    assert frequency_hz[np.argmax(power * (frequency_hz < 0.16))] == pytest.approx(0.1, abs=0.025)
    assert frequency_hz[np.argmax(power)] == pytest.approx(14 / 60, abs=0.02)


def test_the_noisy_strap_raises_technical_alarms_and_no_asystole():
    outcome = play(simulated("noisy"))
    assert len(outcome.named("signal_lost")) == 2
    assert outcome.named("poor_signal")
    assert "asystole" not in outcome.raised_names


@pytest.mark.parametrize(
    "address", ["rest?kind=eeg", "rest?seed=x", "rest?speed=2", "rest?rate=20", "rest?duration=nan"]
)
def test_a_bad_address_is_refused(address):
    with pytest.raises(InputError):
        simulated(address)
