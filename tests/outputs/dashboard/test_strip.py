import itertools
import re

import numpy as np
import pytest

from rtmonitor import EcgChunk, RrChunk
from rtmonitor.outputs.dashboard.recent_ecg import RecentEcg
from tests.support.bedside import Bed, alone, lines, text
from tests.support.running import as_ecg, cut, recut, rhythm

ECG = as_ecg(np.concatenate((rhythm((60, 700)), [9000], rhythm((60, 60)), [7000], rhythm((90, 700)))))
FROZEN = "FROZEN, NOT LIVE"


def press(screen, *keys):
    for key in keys:
        text(screen)
        screen.press(key, key if len(key) == 1 else None)
    return text(screen)


def trace(screen):
    return [line[22:] for line in lines(screen)[4:9]]


@pytest.fixture
def bed():
    return Bed(inputs=[cut(ECG, 0, 730)])


def test_a_frozen_strip_says_so_while_the_rate_banner_and_bell_stay_live(bed):
    screen = alone(bed)
    assert FROZEN not in text(screen) and f"{FROZEN}: 0 s ago" in press(screen, "f")
    held = trace(screen)
    bed.feed(cut(ECG, 730, 750))
    page = text(screen)
    assert trace(screen) == held and f"{FROZEN}: 20 s ago" in page and "back to live" in page
    assert "!!! ASYSTOLE" in page and screen.should_ring()
    assert "ASYSTOLE" not in press(screen, "a") and FROZEN in text(screen)
    assert FROZEN not in press(screen, "f") and trace(screen) != held


def test_it_scrolls_back_ten_minutes_and_forward_to_the_present(bed):
    screen = alone(bed)
    assert "2 s ago" in press(screen, "left")
    assert "0:02:10-0:02:14" in press(screen, *["pageup"] * 12)
    assert re.search(r"N +\d{3,4} +N", text(screen)) and re.search(
        "[\u2801-\u28ff]{9}", "".join(trace(screen))
    )
    bed.feed(cut(ECG, 730, 760))
    assert "-0:12:40" in press(screen, *["pagedown"] * 12)
    assert FROZEN not in press(screen, "escape", "right")


def test_one_key_shows_the_whole_pause_that_rang_and_then_earlier_alarms(bed):
    screen = alone(bed)
    strips = [press(screen, "j") and "\n".join(trace(screen)) for _ in range(4)]
    assert any(re.search(r"N +9\.0 s +P", strip) and "!!! asystole" in strip for strip in strips)
    assert re.search(r"N +9\.0 s +P", strips[0])
    assert "".join(lines(screen, is_ascii=True)[:9]).isascii()
    assert "no alarm to go to" in press(alone(Bed(inputs=[cut(ECG, 0, 20)])), "j")


def test_only_a_new_alarm_of_high_priority_brings_the_present_back(bed):
    screen = alone(bed)
    press(screen, "j")
    bed.feed(cut(ECG, 730, 771))
    assert FROZEN in text(screen)
    bed.feed(cut(ECG, 771, 790))
    assert FROZEN not in text(screen)
    press(screen, "f")
    held = trace(screen)
    bed.feed(cut(ECG, 790, 1450), RrChunk([2000] * 20))  # Its ECG leaves the ring, and bradycardia rings.
    assert "BRADYCARDIA" in text(screen) and trace(screen) == held


def test_a_flat_line_is_drawn_flat():
    screen = alone(Bed(inputs=[cut(ECG, 0, 707)]))
    assert sum(bool(re.search("[\u2801-\u28ff]", line)) for line in trace(screen)) <= 2


def test_intervals_freeze_and_scroll_too():
    screen = alone(Bed(inputs=[RrChunk([1000] * 60 + [9000] + [1000] * 120)]))
    assert "950-1050 ms" in press(screen, "f") and "1000-9000 ms" in press(screen, "j")


def test_the_ring_holds_the_last_ten_minutes_with_their_gaps():
    ecg = EcgChunk(np.arange(100 * 1500), 100, 0)
    ring = RecentEcg(ecg)
    for chunk in recut([cut(ecg, 0, 1200), cut(ecg, 1210, 1500)], itertools.cycle([73, 70_000, 1])):
        ring.add(chunk)
    time_s, samples = ring.between(0, 2000)
    assert (time_s[0], len(time_s)) == (900, 60_000)
    np.testing.assert_allclose(samples, np.where((time_s >= 1200) & (time_s < 1210), np.nan, 100 * time_s))


def test_a_drifting_clock_neither_breaks_the_trace_nor_moves_it():
    starts_s = np.arange(1000) * 73 / 130.2
    ring = RecentEcg(EcgChunk([], 130, 0))
    for start_s in starts_s:
        rate_hz = 130.2 if start_s < 300 else 129.9
        ring.add(EcgChunk(start_s + np.arange(73 - (start_s > 300)) / rate_hz, rate_hz, start_s))
    time_s, samples = ring.between(0, 2000)
    assert np.abs(samples - time_s).max() < 3 / 130
