from itertools import pairwise

import numpy as np
import pytest

from rtmonitor.base.inputs import Gap
from rtmonitor.base.signals import RrChunk
from rtmonitor_drivers.live.interval_clock import IntervalClock
from rtmonitor_drivers.live.timeline import Timeline


def heart_s(mean_s, spread_s, duration_s=300, seed=0):
    random = np.random.default_rng(seed)
    count = int(duration_s / mean_s)
    wander = np.sin(np.arange(count) / 1.3) + random.uniform(-1, 1, count)
    return np.cumsum(mean_s + spread_s * wander)


def through_link(beats_s, lost=(), stalls=(), seed=0, clock_ratio=1.0):
    """One packet a second. Returns each output with the time at which it came out."""
    random = np.random.default_rng(seed)
    clock, outputs, now_s = IntervalClock(Timeline()), [], 0.0
    for second in range(1, int(beats_s[-1])):
        first, end = np.searchsorted(beats_s, (second - 1, second))
        rr_ms = (1000 * np.diff(beats_s[max(first - 1, 0) : end])).tolist()
        stalled_s = [start + length for start, length in stalls if start <= second < start + length]
        arrival_s = max(second * clock_ratio + random.uniform(0, 0.12), now_s + 0.01, *stalled_s)
        for poll_s in np.arange(now_s, arrival_s, 0.25):
            outputs += [(poll_s, item) for item in clock.poll(poll_s)]
        now_s = arrival_s
        if rr_ms and second not in lost:
            outputs += [(now_s, item) for item in clock.add(rr_ms, arrival_s)]
    return outputs


def split(outputs):
    chunks = [item for _, item in outputs if isinstance(item, RrChunk)]
    times_s = np.concatenate([chunk.time_s for chunk in chunks])
    assert (np.diff(times_s) > 0).all()
    gaps = [item for _, item in outputs if isinstance(item, Gap)]
    return np.concatenate([chunk.rr_ms for chunk in chunks]), times_s, gaps


HEARTS = [(0.35, 0.005), (0.6, 0.02), (0.85, 0.04), (1.0, 0.01), (1.5, 0.1), (0.7, 0.2)]


@pytest.mark.parametrize(("mean_s", "spread_s"), HEARTS)
def test_a_sound_link_has_no_gap_however_late_its_packets(mean_s, spread_s):
    beats_s = heart_s(mean_s, spread_s)
    rr_ms, times_s, gaps = split(through_link(beats_s, stalls=[(50, 1.5), (100, 3), (200, 4)]))
    assert not gaps
    assert rr_ms == pytest.approx(1000 * np.diff(beats_s)[: len(rr_ms)])
    assert np.diff(times_s) == pytest.approx(rr_ms[1:] / 1000)


@pytest.mark.parametrize("clock_ratio", [0.9995, 1.0005])
def test_clocks_that_differ_make_no_gap(clock_ratio):
    assert not split(through_link(heart_s(0.8, 0.04, 3600), clock_ratio=clock_ratio))[2]


@pytest.mark.parametrize(("mean_s", "spread_s"), HEARTS[:3])
@pytest.mark.parametrize("lost", [{100}, {150}, {100, 101}, set(range(100, 106))])
def test_lost_packets_become_one_gap_and_time_recovers(mean_s, spread_s, lost):
    beats_s = heart_s(mean_s, spread_s)
    rr_ms, times_s, gaps = split(through_link(beats_s, lost))
    assert len(gaps) == 1
    assert gaps[0].time_s == pytest.approx(min(lost) - 1, abs=1 if len(lost) > 1 else 4)
    assert np.isin(rr_ms.round(6), (1000 * np.diff(beats_s)).round(6)).all()
    assert times_s[-1] == pytest.approx(int(beats_s[-1]) - 1, abs=1)


@pytest.mark.parametrize("pause_s", [3.0, 7.5, 30.0])
def test_a_pause_comes_through_whole_and_at_once(pause_s):
    beats_s = heart_s(0.8, 0.03, 100)
    beats_s[60:] += pause_s - (beats_s[60] - beats_s[59])
    outputs = through_link(beats_s)
    rr_ms, _, gaps = split(outputs)
    assert not gaps
    assert rr_ms.max() == pytest.approx(1000 * pause_s)
    assert next(at_s for at_s, chunk in outputs if chunk.rr_ms.max() > 2000) < beats_s[60] + 1.2


def test_waiting_never_stretches_a_silence_to_the_alarm():
    outputs = through_link(heart_s(0.8, 0.03), lost=set(range(100, 106)))
    assert max(after - before for (before, _), (after, _) in pairwise(outputs)) < 7.7


def test_held_beats_are_delivered_when_the_heart_then_stops():
    clock = IntervalClock(Timeline())
    clock.add([800.0], 1.0)
    assert clock.add([810.0], 4.0) == []
    gap, chunk = clock.poll(6.1)
    assert (gap.time_s, chunk.rr_ms.tolist(), chunk.time_s.tolist()) == (1.0, [810.0], [4.0])
