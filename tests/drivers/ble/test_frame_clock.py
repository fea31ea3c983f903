from itertools import pairwise

import numpy as np
import pytest

from rtmonitor.base.inputs import Gap
from rtmonitor.base.signals import EcgChunk
from rtmonitor_drivers.ble.frame_clock import FrameClock
from rtmonitor_drivers.ble.packets import EcgFrame
from rtmonitor_drivers.live.timeline import Timeline


def timed(stamps_s, arrivals_s, counts=None):
    clock, items = FrameClock(Timeline()), []
    for stamp_s, arrival_s, count in zip(stamps_s, arrivals_s, counts or [73] * len(stamps_s), strict=True):
        items += clock.add(
            EcgFrame(6 * 10**17 + round(stamp_s * 1e9), np.zeros(count, np.float32)), arrival_s
        )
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


@pytest.mark.parametrize("jump_s", [-1e8, -0.3, -73 / 130, 0.05, 3600])
def test_a_clock_jump_is_a_gap_and_time_stays_with_the_host(jump_s):
    arrivals_s = np.arange(1, 21) * 73 / 130
    chunks, gaps = timed(arrivals_s + jump_s * (np.arange(20) >= 10), arrivals_s)
    assert [gap.time_s for gap in gaps] == [chunks[9].end_s]
    assert chunks[-1].end_s == pytest.approx(arrivals_s[-1], abs=0.1)
    assert chunks[-1].rate_hz == pytest.approx(130)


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
