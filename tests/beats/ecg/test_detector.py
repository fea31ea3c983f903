"""The detector's contract: chunking, causality, rates, timing, gaps and shapes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtmonitor.base.errors import InputError
from rtmonitor.beats.ecg.detector import Detector
from rtmonitor.beats.ecg.resampling import MAX_TAPS, design_taps
from rtmonitor.beats.ecg.results import (
    AFTER_GAP,
    EMITTED,
    HEART_STATE,
    POSITION,
    QUALITY,
    SHAPE,
    HeartState,
    TraceState,
)
from rtmonitor.beats.ecg.state import DetectorState
from tests.support.detector_trials import detect
from tests.support.traces import RATE_HZ, assert_same_in_any_unit, at, bumps, rhythm_s, trace, wrong_s

RATES_HZ = (95, 100, 125, 128, 130.16, 250, 257, 360, 500, 1000, 2100)


def eventful():
    samples = trace(rhythm_s(60), 60)
    samples[at(8) : at(8) + 3] = np.nan
    samples[at(12) : at(13)] = np.inf
    samples[at(18) : at(28)] += np.random.default_rng(1).normal(0, 0.6, at(10))
    samples[at(34) : at(38)] = 0
    samples[at(44) : at(52)] = 0.5 * np.sin(2 * np.pi * 5 * np.arange(at(8)) / RATE_HZ)
    return samples.astype(np.float32)


EVENTFUL = eventful()


def fed(pieces):
    detector = Detector(RATE_HZ)
    return [np.vstack(parts) for parts in zip(*map(detector.feed, pieces), strict=True)]


@given(st.lists(st.integers(0, len(EVENTFUL)), max_size=40))
def test_any_chunking_gives_the_same_bits(cuts):
    for cut, whole in zip(fed(np.split(EVENTFUL, sorted(cuts))), fed([EVENTFUL]), strict=True):
        assert cut.tobytes() == whole.tobytes()


def test_each_result_comes_with_the_sample_that_it_names():
    detector = Detector(RATE_HZ)
    peaks, changes = fed([EVENTFUL])
    assert set(changes[:, 1]) == set(TraceState) - {TraceState.SATURATED}
    assert {HeartState.BEATING, HeartState.FIBRILLATION, HeartState.SILENT} <= set(changes[:, HEART_STATE])
    for consumed in range(1, len(EVENTFUL) + 1):
        new_peaks, new_changes = detector.feed(EVENTFUL[consumed - 1 : consumed])
        assert new_peaks.tobytes() == peaks[peaks[:, EMITTED] == consumed].tobytes()
        assert new_changes.tobytes() == changes[changes[:, 0] == consumed].tobytes()


@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_beats_are_timed_between_samples_at_any_rate(rate_hz):
    beats_s = rhythm_s(40)
    peaks, changes = detect(trace(beats_s, 40, rate_hz, hiss_mv=0.003), rate_hz)
    assert len(peaks) == len(beats_s) and len(changes) == 0
    errors_ms = 1000 * (peaks[:, POSITION] / rate_hz - beats_s)
    assert np.abs(errors_ms).max() < 4
    assert np.diff(errors_ms).std() < 0.5
    assert np.median(peaks[:, EMITTED] - peaks[:, POSITION]) / rate_hz < 0.26
    assert peaks[:, QUALITY].min() > 0.5
    assert peaks[:, AFTER_GAP].tolist() == [1] + [0] * (len(peaks) - 1)


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1e-6, 0), (1e-3, -0.3), (-200, 2048), (1e9, 0)])
def test_sign_scale_and_offset_do_not_move_the_mark(gain, offset):
    samples = trace(rhythm_s(30), 30, s_mv=1.0)
    moved = detect(gain * samples + offset, RATE_HZ)[0][:, POSITION]
    assert moved == pytest.approx(detect(samples, RATE_HZ)[0][:, POSITION], abs=0.01)


def test_a_power_of_two_and_the_sign_change_no_bit():
    assert_same_in_any_unit(EVENTFUL, RATE_HZ)


def test_the_mark_stays_put_when_r_and_s_trade_places():
    beats_s = rhythm_s(120)
    blend = 0.5 + 0.5 * np.sin(2 * np.pi * np.arange(at(120)) / at(25))
    samples = blend * trace(beats_s, 120, s_mv=0.7) + (1 - blend) * trace(beats_s, 120, s_mv=1.4)
    errors_ms = 1000 * (detect(samples, RATE_HZ)[0][:, POSITION] / RATE_HZ - beats_s)
    assert np.abs(np.diff(errors_ms)).max() < 2


@pytest.mark.parametrize("bpm", [20, 30, 45, 120, 180, 200, 220])
@pytest.mark.parametrize("t_mv", [0.3, 0.7])
def test_slow_and_fast_hearts(bpm, t_mv):
    beats_s = rhythm_s(40, bpm)
    samples = trace(beats_s, 40, t_mv=t_mv)
    assert [time_s for time_s in wrong_s(beats_s, samples) if time_s > 2] == []
    assert len(detect(samples, RATE_HZ)[1]) == 0


@pytest.mark.parametrize(("before", "after"), [(80, 160), (80, 35), (180, 60), (50, 200)])
def test_a_step_in_rate_is_followed_at_once(before, after):
    first_s = rhythm_s(30, before)
    beats_s = np.concatenate([first_s, rhythm_s(60, after, first_s[-1])[1:]])
    assert wrong_s(beats_s, trace(beats_s, 60)) == []


@pytest.mark.parametrize("every", [1, 2, 7])
def test_ventricular_beats_have_another_shape_even_in_bigeminy(every):
    sinus_s = np.delete(rhythm_s(60, 66), np.s_[every :: every + 1])
    ectopic_s = sinus_s[every - 1 : -1 : every] + 0.55
    samples = trace(sinus_s, 60) - 1.4 * bumps(ectopic_s, 60, 0.03) + 0.5 * bumps(ectopic_s + 0.27, 60, 0.06)
    peaks, _ = detect(samples, RATE_HZ)
    is_sinus = np.isin(np.sort(np.concatenate([sinus_s, ectopic_s])), sinus_s)
    assert np.isnan(peaks[0, SHAPE])
    assert (peaks[8:, SHAPE] >= 0.5).tolist() == is_sinus[8:].tolist()


def test_interrupt_gives_up_the_pending_beat_and_resumes_with_the_next():
    beats_s = rhythm_s(40)
    samples = trace(beats_s, 40).astype(np.float32)
    stop, resume = at(beats_s[20] + 0.1), at(beats_s[30] - 0.15)
    detector = Detector(RATE_HZ)
    assert len(detector.feed(samples[:stop])[0]) == 20
    (pending,) = detector.interrupt()[0]
    assert pending[POSITION] == pytest.approx(beats_s[20] * RATE_HZ, abs=1) and pending[EMITTED] == stop
    assert len(detector.interrupt()[0]) == 0
    peaks, changes = detector.feed(samples[resume:] + 300)
    assert peaks[:, POSITION] == pytest.approx(beats_s[30:] * RATE_HZ - resume + stop, abs=1)
    assert peaks[:2, AFTER_GAP].tolist() == [1, 0]
    assert peaks[0, SHAPE] > 0.9 and peaks[0, QUALITY] > 0.5 and len(changes) == 0


def test_a_gap_through_a_complex_does_not_double_it():
    beats_s = rhythm_s(30)
    for offset_s in np.arange(-0.08, 0.03, 0.008):
        samples = trace(beats_s, 30)
        samples[at(beats_s[20] + offset_s) : at(beats_s[20] + offset_s + 0.06)] = np.nan
        peaks, _ = detect(samples, RATE_HZ)
        assert len(beats_s) - 1 <= len(peaks) <= len(beats_s)
        assert peaks[1:, AFTER_GAP].sum() == 1


def test_the_state_is_small_and_the_taps_fit_it():
    assert DetectorState.dtype.itemsize + design_taps(130.0).nbytes < 50_000
    assert design_taps(2100.0).shape[1] <= MAX_TAPS


@pytest.mark.parametrize("rate_hz", [0, 50, 44_100, np.nan])
def test_a_rate_out_of_range_is_refused(rate_hz):
    with pytest.raises(InputError, match="rate"):
        Detector(rate_hz)


PIECES = st.tuples(
    st.sampled_from(["ecg", "value", "noise", "gap"]), st.floats(width=32), st.integers(1, 900)
)


@given(st.lists(PIECES, max_size=25), st.sampled_from([95, 250, 2100]))
def test_any_input_gives_well_formed_output(pieces, rate_hz):
    detector, rng = Detector(rate_hz), np.random.default_rng(0)
    results = [detector.interrupt()]
    for kind, value, count in pieces:
        with np.errstate(all="ignore"):
            made = {
                "ecg": EVENTFUL[:count],
                "noise": value * rng.random(count),
                "value": np.full(count, value),
            }
            results.append(detector.feed(np.float32(made[kind])) if kind in made else detector.interrupt())
    peaks, changes = (np.vstack(parts) for parts in zip(*results, strict=True))
    assert (np.diff(peaks[:, POSITION]) > 0).all()
    assert ((peaks[:, POSITION] >= 0) & (peaks[:, POSITION] < peaks[:, EMITTED])).all()
    assert ((peaks[:, QUALITY] >= 0) & (peaks[:, QUALITY] <= 1)).all()
    assert not ((peaks[:, SHAPE] < 0) | (peaks[:, SHAPE] > 1)).any()
    assert np.diff(changes[:, 1 : HEART_STATE + 1], axis=0, prepend=0).any(axis=1).all()
    assert np.isfinite(changes).all() and np.isfinite(
        DetectorState.over(detector._memory).heart.ventricular.slow
    )
