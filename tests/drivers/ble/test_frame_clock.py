from itertools import pairwise

import numpy as np
import pytest

from rtmonitor.base.inputs import Gap
from rtmonitor.base.signals import EcgChunk
from rtmonitor_drivers.ble.ecg_gate import EcgGate
from rtmonitor_drivers.ble.frame_clock import FrameClock
from rtmonitor_drivers.ble.packets import EcgFrame
from rtmonitor_drivers.live.timeline import Timeline
from tests.support.live import wearer
from tests.support.running import play

FRAME_S = 73 / 128.5
# By how many frames each stamp is off.
JUMPS = {
    "none": lambda rng, count: np.zeros(count),
    "every other ahead": lambda rng, count: np.arange(count) % 2,
    "every other behind": lambda rng, count: -(np.arange(count) % 2),
    "at random": lambda rng, count: rng.integers(-1, 2, count),
    "for seconds": lambda rng, count: np.cumsum(rng.random(count) < 0.15) % 2,
    "by part of a frame": lambda rng, count: 0.4 * (np.arange(count) % 2),
}


def frame(stamp_s, samples):
    return EcgFrame(6 * 10**17 + round(stamp_s * 1e9), np.asarray(samples, np.float32))


def stream(stamps_s, arrivals_s, frames):
    clock, items = FrameClock(Timeline()), []
    for stamp_s, arrival_s, samples in zip(stamps_s, arrivals_s, frames, strict=True):
        items += clock.poll(arrival_s) + clock.add(frame(stamp_s, samples), arrival_s)
    return items + clock.flush()


def delayed_s(rng, sent_s, stalls=0):
    """A link with jitter. After a stall of up to 4 s, it catches up at once or at thrice the pace."""
    arrivals_s = sent_s + rng.uniform(0.01, 0.15, len(sent_s))
    arrivals_s[5 + 35 * np.arange(stalls) + rng.integers(0, 20, stalls)] += rng.uniform(0.5, 4, stalls)
    queued_s = rng.choice([0.002, FRAME_S / 3]) * np.arange(len(sent_s))
    return np.maximum.accumulate(arrivals_s - queued_s) + queued_s


def timed(stamps_s, arrivals_s, counts=None):
    """Each frame's samples are its number."""
    frames = [np.full(count, number) for number, count in enumerate(counts or [73] * len(stamps_s))]
    items = stream(stamps_s, arrivals_s, frames)
    chunks = [item for item in items if isinstance(item, EcgChunk)]
    assert all(after.start_s >= before.end_s for before, after in pairwise(chunks))
    return chunks, [item for item in items if isinstance(item, Gap)]


@pytest.mark.parametrize("rate_hz", [128.0, 128.5, 131.0])
def test_the_rate_comes_from_the_stamps_and_not_from_arrival(rate_hz):
    counts = [73, 73, 72] * 30
    stamps_s = np.cumsum(counts) / rate_hz
    chunks, gaps = timed(stamps_s, np.ceil(stamps_s / 3) * 3, counts)
    assert not gaps
    assert [chunk.rate_hz for chunk in chunks[1:]] == pytest.approx([rate_hz] * 89, rel=1e-5)
    assert all(after.start_s == before.end_s for before, after in pairwise(chunks))


def test_a_lost_frame_is_a_gap_of_its_own_length():
    stamps_s = np.delete(np.arange(1, 21) * 73 / 128.5, 10)
    chunks, gaps = timed(stamps_s, stamps_s + 0.03)
    assert gaps == [Gap(chunks[9].end_s, "lost frame")]
    assert chunks[10].start_s - chunks[9].end_s == pytest.approx(73 / 128.5)
    assert chunks[-1].rate_hz == pytest.approx(128.5)


@pytest.mark.parametrize(
    ("jump_s", "lost"),
    [*((s, 0) for s in (-1e8, -0.3, -73 / 130, 0.05, 73 / 130, 3600)), (-1e8, 3), (3600, 3)],
)
def test_a_clock_jump_is_a_gap_only_if_frames_are_missing_and_time_stays_with_the_host(jump_s, lost):
    arrivals_s = (np.arange(1, 21) + lost * (np.arange(20) >= 10)) * 73 / 130
    chunks, gaps = timed(arrivals_s + jump_s * (np.arange(20) >= 10), arrivals_s)
    assert [gap.time_s for gap in gaps] == [chunks[9].end_s] * bool(lost)
    assert chunks[-1].end_s == pytest.approx(arrivals_s[-1], abs=0.1)
    assert chunks[-1].rate_hz == pytest.approx(130)


@pytest.mark.parametrize("jumps", JUMPS)
def test_stamps_that_jump_and_a_link_that_stalls_lose_nothing_and_gain_no_time(jumps):
    sent_s = np.arange(1, 161) * FRAME_S
    for rng in map(np.random.default_rng, range(20)):
        arrivals_s = delayed_s(rng, sent_s, stalls=3)
        chunks, gaps = timed(sent_s + FRAME_S * JUMPS[jumps](rng, 160), arrivals_s)
        assert (len(chunks), gaps) == (160, [])
        assert chunks[-1].end_s - chunks[0].end_s == pytest.approx(159 * FRAME_S, abs=0.06)
        assert [chunk.rate_hz for chunk in chunks[20:]] == pytest.approx([128.5] * 140, rel=1e-3)


def test_stamps_that_jump_give_the_true_intervals():
    heart, sent_s = wearer(0.83), np.arange(1, 108) * FRAME_S
    frames = heart.ecg_uv(0, 107 * 73, 128.5).reshape(-1, 73)
    outcome = play(stream(sent_s + FRAME_S * (np.arange(107) % 2), sent_s, frames))
    assert outcome.beats["rr_ms"][2:72] == pytest.approx(1000 * np.diff(heart.beats_s)[1:71], abs=3)
    assert not outcome.alerts


@pytest.mark.parametrize(("jumps", "stalls"), [("none", 0), ("none", 4), *((j, 0) for j in list(JUMPS)[1:])])
def test_frames_that_are_lost_are_gaps_just_there_whatever_the_stamps_do(jumps, stalls):
    for rng in map(np.random.default_rng, range(20)):
        kept = np.delete(np.arange(160), [*rng.integers(20, 70, 3), *range(90, rng.integers(91, 96))])
        stamps_s = (kept + JUMPS[jumps](rng, len(kept))) * FRAME_S
        chunks, gaps = timed(stamps_s, delayed_s(rng, (kept + 1) * FRAME_S, stalls))
        before_losses = [chunks[at] for at in np.flatnonzero(np.diff(kept) > 1)]
        assert chunks[-1].end_s - chunks[0].end_s == pytest.approx(159 * FRAME_S, abs=0.3)
        assert len(chunks) == len(kept)
        assert [gap.time_s for gap in gaps] == [chunk.end_s for chunk in before_losses]


def test_a_frame_that_comes_twice_counts_once():
    numbers = np.array([1, 2, 3, 3, 4, 5])
    items = stream(numbers * FRAME_S, numbers * FRAME_S, [np.arange(73) + number for number in numbers])
    assert [chunk.samples[0] for chunk in items] == [1, 2, 3, 4, 5]


def test_an_ecg_that_gave_way_returns_after_half_a_minute_without_a_gap():
    gate = EcgGate()
    gate.close()
    sent_s = np.delete(np.arange(120), [10, 40]) * FRAME_S
    admitted_s = [at_s for at_s in sent_s if gate.admits(frame(at_s, np.zeros(73)), at_s)]
    assert 30 < admitted_s[0] - 41 * FRAME_S < 33
    assert admitted_s == sent_s[sent_s >= admitted_s[0]].tolist()


def test_hours_of_a_wandering_rate_stay_on_the_stamps():
    stamps_s = np.cumsum(73 / np.linspace(128.5, 130.5, 20000))
    chunks, gaps = timed(stamps_s, stamps_s)
    assert not gaps
    assert np.abs([chunk.end_s for chunk in chunks] - stamps_s).max() < 0.01


def test_a_real_h10_has_no_gap(data):
    rows = (data / "polar_h10" / "polar_h10.csv").read_text().splitlines()[1:]
    stamps_ns = np.array([int(row.partition(",")[0]) for row in rows[72::73]])
    stamps_s = (stamps_ns - stamps_ns[0]) / 1e9 + 1
    chunks, gaps = timed(stamps_s, stamps_s)
    assert not gaps
    assert np.abs([chunk.end_s for chunk in chunks] - stamps_s).max() < 0.002
