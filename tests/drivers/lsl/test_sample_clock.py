"""The clock for LSL's ECG, against senders whose true timing is known. Each sample's value is its number."""

from itertools import pairwise

import numpy as np
import pytest

from rtmonitor.base.inputs import Gap
from rtmonitor.base.signals import EcgChunk
from rtmonitor_drivers.live.timeline import Timeline
from rtmonitor_drivers.lsl.sample_clock import SampleClock


def bridge(rate_hz, duration_s, size=73, jitter_s=0.1, lost=(), stalls=(), split=False, seed=0):
    """Bursts stamped on arrival. `stalls` holds (start, length); `split` reads a burst in two parts."""
    random = np.random.default_rng(seed)
    arrival_s = 0.0
    for burst in range(int(duration_s * rate_hz / size)):
        numbers = np.arange(burst * size, (burst + 1) * size)
        ready_s = numbers[-1] / rate_hz + random.uniform(0, jitter_s)
        stalled_s = [start + length for start, length in stalls if start <= ready_s < start + length]
        arrival_s = max(ready_s, arrival_s + 0.001, *stalled_s)
        stamps_s = arrival_s + 1e-6 * np.arange(size)
        if burst not in lost:
            for part in np.split(np.arange(size), [random.integers(1, size)] if split else []):
                yield numbers[part].astype(np.float32), stamps_s[part]


def timed(pulls, nominal_hz=130.0):
    clock = SampleClock(Timeline(), nominal_hz)
    items = [item for samples, stamps_s in pulls for item in clock.add(samples, stamps_s)]
    for before, after in pairwise(items):
        if isinstance(before, EcgChunk) and isinstance(after, EcgChunk):
            assert after.start_s == before.end_s
            assert after.samples[0] == before.samples[-1] + 1, "a loss was papered over"
    chunks = [item for item in items if isinstance(item, EcgChunk)]
    assert all((np.diff(chunk.samples) == 1).all() for chunk in chunks)
    assert all(after.start_s >= before.end_s for before, after in pairwise(chunks))
    return chunks, [item for item in items if isinstance(item, Gap)], clock


def error_ms_per_s(chunks, rate_hz):
    errors = [abs(rate_hz / chunk.rate_hz - 1) for chunk in chunks]
    return 1000 * np.average(errors, weights=[len(chunk.samples) for chunk in chunks])


@pytest.mark.parametrize("split", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_jittery_bursts_give_the_true_rate_and_no_gap(seed, split):
    chunks, gaps, _ = timed(bridge(128.5, 60, split=split, seed=seed))
    assert not gaps
    assert chunks[0].samples[0] == 0
    assert error_ms_per_s(chunks, 128.5) < 3


@pytest.mark.parametrize(("nominal_hz", "rate_hz"), [(250, 200), (256, 250), (130, 143), (0, 500), (1, 130)])
def test_a_wrong_nominal_rate_is_measured(nominal_hz, rate_hz):
    chunks, gaps, clock = timed(bridge(rate_hz, 60, size=20, jitter_s=0.02), nominal_hz)
    assert not gaps
    assert clock.rate_hz == pytest.approx(rate_hz, rel=5e-4)
    assert error_ms_per_s(chunks, rate_hz) < 4


def test_a_rate_too_low_for_ecg_is_named_and_gives_no_data():
    chunks, _, clock = timed(bridge(50, 20, size=10, jitter_s=0))
    assert not chunks
    assert "50 Hz" in clock.problem


@pytest.mark.parametrize("split", [False, True])
@pytest.mark.parametrize("lost", [{1}, {2}, {4}, {40}, {40, 41, 42}, {30, 60, 66}])
def test_lost_bursts_become_gaps_of_the_right_length(lost, split):
    chunks, gaps, _ = timed(bridge(128.5, 60, lost=lost, split=split))
    assert len(gaps) == len([burst for burst in lost if burst - 1 not in lost])
    assert chunks[-1].start_s == pytest.approx(chunks[-1].samples[0] / 128.5, abs=0.15)
    assert error_ms_per_s(chunks, 128.5) < 4


@pytest.mark.parametrize("length_s", [0.5, 1.5, 4])
def test_a_stall_that_catches_up_is_no_gap(length_s):
    chunks, gaps, _ = timed(bridge(130, 60, stalls=[(20, length_s), (40, length_s)]))
    assert not gaps
    assert error_ms_per_s(chunks, 130) < 3


def test_a_sender_that_stutters_at_its_start_does_not_leave_a_wrong_rate():
    def pulls(random):
        sent_s = 0.0
        for burst in range(200):
            sent_s = max(0.15 * (burst + 1), sent_s + 0.002)
            if sent_s < 8 and random.random() < 0.3:
                sent_s += random.uniform(0, 1)
            yield np.arange(150, dtype=np.float32) + 150 * burst, sent_s + np.arange(-149, 1) / 1000

    rates_hz = [timed(pulls(np.random.default_rng(seed)), 1000)[2].rate_hz for seed in range(100)]
    assert rates_hz == pytest.approx([1000] * 100, rel=0.02)


def test_a_loss_inside_a_stall_is_not_papered_over():
    _, gaps, _ = timed(bridge(130, 60, stalls=[(20, 4)], lost={39, 40}))
    assert len(gaps) == 1


def test_exact_stamps_show_a_small_loss():
    numbers = np.delete(np.arange(250 * 90), np.s_[15000:15010])
    pulls = ((part.astype(np.float32), part / 250) for part in np.array_split(numbers, 3001))
    _, gaps, _ = timed(pulls, 250)
    assert [gap.time_s for gap in gaps] == pytest.approx([60], abs=0.05)


def test_sample_time_keeps_to_the_stamps_for_hours_while_the_rate_wanders():
    def pulls():
        random, time_s = np.random.default_rng(0), 0.0
        for burst in range(13000):
            time_s += 73 / (130 + 0.3 * np.sin(burst / 1500))
            truth_s.append(time_s)
            yield np.arange(73, dtype=np.float32) + 73 * burst, np.full(73, time_s + random.uniform(0, 0.1))

    truth_s = []
    chunks, gaps, _ = timed(pulls())
    assert not gaps
    assert max(abs(chunk.end_s - truth_s[int(chunk.samples[-1]) // 73]) for chunk in chunks) < 0.12


def test_a_real_polar_bridge_is_timed_without_a_gap(data):
    import pyxdf

    path = data / "formats" / "xdf" / "polar_ecg_acc_markers.xdf"
    streams, _ = pyxdf.load_xdf(str(path), select_streams=[{"type": "ECG"}], dejitter_timestamps=False)
    stamps_s = streams[0]["time_stamps"] - streams[0]["time_stamps"][0] + 1
    numbers = np.arange(len(stamps_s))
    parts = np.split(numbers, np.flatnonzero(np.diff(stamps_s) > 0.05) + 1)
    chunks, gaps, _ = timed((part.astype(np.float32), stamps_s[part]) for part in parts)
    ends = [part[-1] for part in parts[:-1]]
    assert not gaps
    assert error_ms_per_s(chunks, 1 / np.polyfit(ends, stamps_s[ends], 1)[0]) < 2
