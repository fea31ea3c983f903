"""Pressure and a protocol's guide, on the monitor's own screen and in `watch`."""

import re
import time
from itertools import pairwise

import pytest
from rich.cells import cell_len

from rtmonitor import DeviceStatus, Marker, Monitor, RrChunk, Tick
from rtmonitor.base.inputs import further_signal
from rtmonitor.base.json_text import encode
from rtmonitor.config.outputs import DisplaySettings
from rtmonitor.mqtt.messages import Messages
from rtmonitor.outputs.dashboard import sink as screen_sink
from rtmonitor.outputs.dashboard.guide import SmoothClock
from rtmonitor.outputs.dashboard.remote import RemoteViews
from rtmonitor.outputs.dashboard.screen import Screen
from rtmonitor.sources.pacing import Pace
from rtmonitor_simulators.scenarios import true_pulses
from tests.support.bedside import Bed, alone, lines, text, typed
from tests.support.running import simulated

FIGURES = r"(\d+)/(\d+) \((\d+)\) mmHg"
FAINT = "cardioinhibitory?kind=rr&duration=625"


@pytest.fixture(autouse=True)
def status_at_every_input(monkeypatch):
    monkeypatch.setattr(screen_sink, "STATUS_EVERY_S", 0)


@pytest.mark.parametrize("size", [(80, 24), (120, 40)])
def test_a_tilt_leads_with_rate_and_pressure_and_has_the_markers_on_them(size):
    page = text(alone(Bed(inputs=simulated(FAINT))), *size)
    chart = page[page.index("Rate, last 11 min") : page.index("no ECG")]
    for expected in ("upright", "supine", "nausea", "LOC", "Pressure"):
        assert expected in chart
    assert re.search(FIGURES, page) and "!!! HYPOTENSION" in page
    assert ("Poincaré" in page[page.index("no ECG") :]) == (size == (120, 40))


def test_an_arrest_heads_the_banner_and_the_last_pulse_goes_stale():
    drawn = lines(alone(Bed(inputs=simulated("cardioinhibitory?duration=606"))))
    assert "!!! ASYSTOLE:" in drawn[1] and "!!! HYPOTENSION" in drawn[2]
    assert "BP stale: 7 s old" in "".join(drawn)


def test_without_a_protocol_the_last_pulse_stands_under_the_rate():
    page = text(alone(Bed(inputs=simulated("mixed?duration=100"), protocol="none")))
    shown = [int(number) for number in re.search(rf"\d+ bpm.*\n *{FIGURES}", page).groups()]
    last = [pulse for pulse in true_pulses("mixed") if 97 < pulse.foot_s < 100]
    assert any(shown == pytest.approx([p.sbp_mmhg, p.dbp_mmhg, p.map_mmhg], abs=1.5) for p in last)
    assert all(index in page for index in ("RR", "PFD", "IDLE", "LLE"))


def test_without_pressure_nothing_speaks_of_it():
    bed = Bed(inputs=simulated("mixed?pressure=none&duration=60"))
    pages = text(alone(bed)) + text(Screen([bed.view], DisplaySettings(), has_many=True))
    assert not re.search("mmHg|BP|Pressure", pages)


@pytest.mark.parametrize("protocol", ["none", "tilt", "autonomic"])
def test_every_size_holds_the_pressure_frozen_or_not(protocol):
    screen = alone(Bed(inputs=[Marker(50, "120/80"), *simulated("mixed?duration=60")], protocol=protocol))
    for _ in ("live", "frozen"):
        for width, height in [(60, 20), (80, 21), (80, 24), (80, 33), (111, 40), (250, 70)]:
            drawn = lines(screen, width, height)
            assert {cell_len(line) for line in drawn} == {width}
            assert re.search(FIGURES, "".join(drawn)) and drawn[-2].startswith("connected")
        assert text(screen, is_ascii=True).isascii()
        screen.press("f", "f")


def test_a_pressure_that_cannot_be_read_is_not_shown_as_a_number():
    page = text(alone(Bed(inputs=simulated("loose_cuff?duration=270"))))
    assert re.search(r"BP stale: 7\d s old", page) and not re.search(FIGURES, page)
    assert "PRESSURE LOST" in page and re.search(r"6\d bpm", page)
    first = next(filter(further_signal, simulated("mixed?duration=1")))
    assert "pressure unknown" in text(alone(Bed(inputs=[first.part(0, 5), Tick(1)])))


def test_pressure_alone_is_called_pulse():
    page = text(alone(Bed(inputs=simulated("mixed?kind=pressure&duration=60"), protocol="none")))
    assert re.search(r"pulse 6\d bpm", page) and "pulse wave" in page and re.search(r"Pulse \d+ ms", page)
    assert not re.search("RR|ECG", page)


@pytest.mark.parametrize("keys", ["b118/76\r", "b118 76\r", "lBP 118/76\r", "b118/760\r\b\r"])
def test_a_typed_cuff_reading_is_shown_with_its_age_and_starts_no_phase(keys):
    bed = Bed(inputs=[RrChunk([1000] * 20)])
    assert "cuff 118/76, 0 s" in typed(alone(bed), keys)
    bed.feed(RrChunk([1000] * 180))
    assert "cuff 118/76, 3 min" in text(alone(bed))
    assert len(bed.monitor.summary()["phases"]) == 1


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ("b80/120", "systolic comes first"),
        ("b1200/80", "systolic must be 40-300"),
        ("b120/8", "diastolic must be 10-200"),
        ("b12o/80", "type systolic/diastolic"),
        ("b120", "type systolic/diastolic"),
        ("l120/800", "diastolic must be"),
    ],
)
def test_a_mistyped_reading_stays_on_the_line_with_its_reason(keys, reason):
    bed = Bed(inputs=[RrChunk([1000] * 20)])
    screen = alone(bed)
    line = typed(screen, keys + "\r").splitlines()[-1]
    assert line.startswith(f"NOT SAVED, {reason}") and f"{keys[1:]}_" in line
    assert "NOT SAVED" not in typed(screen, "\x1b")
    assert bed.monitor.summary()["markers"] == []


def test_the_pacer_fills_and_empties_with_each_breath():
    pace = Pace(1)
    pace.change(0, 1, paused=True)
    bed = Bed(inputs=[RrChunk([1000] * 20), Marker(20, "deep breathing")], pace=pace, protocol="autonomic")
    seen = []
    for _ in range(10):
        bed.feed(RrChunk([1000]))
        instruction, pacer = lines(alone(bed))[3:5]
        assert "Breathe deeply" in instruction
        seen.append((int(instruction.split()[-2]), pacer.split()[1], pacer.count("\N{FULL BLOCK}")))
    left_s, words, filled = zip(*seen, strict=True)
    assert left_s == tuple(range(left_s[0], left_s[0] - 10, -1))
    assert words == ("IN",) * 4 + ("OUT",) * 5 + ("IN",)
    assert filled == (13, 26, 39, 52, 66, 52, 39, 26, 13, 0)


def test_the_pacers_clock_runs_evenly_between_packets(monkeypatch):
    wall_s = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: wall_s[0])
    clock, read_s = SmoothClock(), []
    for frame in range(160):
        wall_s[0] = frame / 8
        read_s.append(clock.read(100 + frame // 8, speed=1))
    assert all(0.11 < b - a < 0.14 for a, b in pairwise(read_s[80:]))
    assert read_s[-1] == pytest.approx(119.875, abs=0.5)
    assert clock.read(500, speed=1) == 500


def test_watch_shows_the_same_from_messages():
    bed, remote = Bed(), RemoteViews(2, Monitor().columns)
    messages = Messages("far", absent_columns=lambda: bed.monitor.absent_columns)
    for item in [Marker(590, "70/40"), *simulated(FAINT)]:
        for message in (message for event in bed.monitor.feed(item) for message in messages.of(event)):
            remote.receive("far", message["type"], encode(message))
    status = messages.status(DeviceStatus("connected"), True)
    remote.receive("far", "status", encode(status | bed.monitor.status()))
    remote.receive("near", "status", encode(status))
    screen = Screen(remote.views, DisplaySettings(), has_many=True)
    assert re.search(r"HR +BP .*\n> far +\d+ +\d+/\d+ .*!!! HYPOTENSION.*\n  near +--- +-- ", text(screen))
    page = typed(screen, "\r")
    assert re.search(FIGURES, page) and "cuff 70/40, 3" in page
    assert all(label in page for label in ("Rate, last", "upright|", "LOC"))
    with pytest.raises(ValueError):
        remote.receive("far", "pressure", b'{"time_s": 1, "sbp_mmhg": "high"}')
    remote.receive("far", "status", encode(messages.status(DeviceStatus("failed"), online=False)))
    assert "BP stale: offline" in text(screen) and not re.search(FIGURES, text(screen))


@pytest.mark.parametrize("keys", ["", "i", "if"])
def test_the_lowest_windows_hold_a_manoeuvres_guide_and_a_clean_line_of_state(keys):
    bed = Bed(protocol="autonomic", inputs=simulated("mixed?duration=20"))
    bed.feed(Marker(20, "note " * 30, is_note=True), Marker(20, "deep breathing"))
    bed.view.log = bed.view.log[-2:]
    screen = alone(bed)
    state = lines(screen, 120, 50)[-2]
    for key in keys:
        screen.press(key, key)
    for height in range(20, 25):
        drawn = lines(screen, 120, height)
        assert "Breathe IN" in drawn[4] and drawn[-2] == state
