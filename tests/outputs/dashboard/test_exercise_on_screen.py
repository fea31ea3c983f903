"""An exercise test, on the monitor's own screen and in `watch`."""

import math
import re

import numpy as np
import pytest
from rich.cells import cell_len

from rtmonitor import DeviceStatus, Marker, Monitor, RrChunk, Tick
from rtmonitor.base.json_text import encode
from rtmonitor.base.signals import Series, Signal
from rtmonitor.config.outputs import DisplaySettings
from rtmonitor.mqtt.messages import Messages
from rtmonitor.outputs.dashboard import sink as screen_sink
from rtmonitor.outputs.dashboard.canvas import STYLES
from rtmonitor.outputs.dashboard.remote import RemoteViews
from rtmonitor.outputs.dashboard.screen import Screen
from tests.support.bedside import Bed, alone, lines, text, typed
from tests.support.running import rhythm

POWER, BREATHS = Signal("power", "load", "W"), Signal("breaths", "breathing", "/min")
HINT = 'press l, type "150 W"'


@pytest.fixture(autouse=True)
def status_at_every_input(monkeypatch):
    monkeypatch.setattr(screen_sink, "STATUS_EVERY_S", 0)


def ramp():
    return [
        Series([0, 100, 200], [0, 60, 150], POWER),
        Series(np.full(240, 31), np.arange(240), BREATHS),
        RrChunk(rhythm((90, 60), (110, 90), (130, 90))),
    ]


def rows_in(screen, style):
    """Those of the plots that have dots in this style."""
    canvas = screen.draw(80, 24, is_ascii=False)
    is_dot = (canvas.styles == list(STYLES).index(style)) & (canvas.chars > 0x2800) & (canvas.chars < 0x2900)
    return np.flatnonzero(is_dot.any(axis=1)).tolist()


def test_it_leads_with_rate_alpha1_and_load_and_gives_the_present_figures():
    bed = Bed(inputs=ramp(), protocol="exercise")
    page = text(alone(bed))
    assert re.search(r"Rate, last \d min.*DFA a1.*first.*second.*Load, W.*no ECG", page, re.DOTALL)
    alpha1 = bed.view.latest["dfa_alpha1"]
    assert re.search(
        rf"^Load +200 W.*^DFA a1 +{alpha1:.2f}.*^Breathing +31/min", page, re.DOTALL | re.MULTILINE
    )
    assert "Poincaré" not in page and "Breathing, /min" not in page and HINT not in page
    assert "Breathing, /min" in text(alone(bed), 120, 40) and "Poincaré" in text(alone(bed), 200, 50)


@pytest.mark.parametrize("place", [0, 1])
def test_alpha1_at_a_level_is_drawn_in_the_row_that_bears_its_value(place):
    bed = Bed(inputs=[RrChunk([800] * 20)], protocol="exercise")
    level = bed.view.status["alpha1_levels"][place]
    steady = {"time_s": np.arange(20.0, 50), "dfa_alpha1": np.full(30, level)}
    bed.view.add_rows(lambda name: steady.get(name, np.zeros(30)))
    bed.view.add_detections([50], 75, 1)
    bed.view.time_s = 50
    (row,) = rows_in(alone(bed), "trend")
    assert row in rows_in(alone(bed), "level")
    assert re.search(f"{level:.2f} +{('first', 'second')[place]} level", lines(alone(bed))[row])


def test_an_empty_figure_has_its_reason_and_an_old_one_is_not_shown():
    page = text(alone(Bed(inputs=[RrChunk(rhythm((90, 20)))], protocol="exercise")))
    assert re.search(rf"Load +--.*\n {HINT}", page) and "Load," not in page
    assert re.search(r"DFA a1 +--.*\n warming up \d+/120 s", page)
    bed = Bed(inputs=[*ramp(), Tick(250)], protocol="exercise")
    assert re.search(r"Load +200 W.*DFA a1 +--.*no recent beats.*Breathing +--", text(alone(bed)), re.DOTALL)
    bed.feed(Series([math.nan], [251], POWER), Tick(252))
    assert re.search(r"Load +--.*\n not given", text(alone(bed)))


def test_a_typed_load_gets_its_plot():
    bed = Bed(inputs=[RrChunk(rhythm((90, 20)))], protocol="exercise")
    screen = alone(bed)
    screen.press("l", "l")
    screen.type("12.5 km/h")
    screen.press("enter", None)
    bed.feed(RrChunk(rhythm((90, 20))))
    assert re.search("Load +12.5 km/h", text(screen)) and "Load, km/h" in text(screen)
    assert rows_in(screen, "load")


def test_a_load_without_its_unit_stays_on_the_line_until_it_has_one():
    bed = Bed(inputs=[RrChunk([1000] * 20)], protocol="exercise")
    screen = alone(bed)
    assert "NOT SAVED, add a unit, such as W or km/h: 200_" in typed(screen, "l200\r")
    assert "NOT SAVED" not in typed(screen, " W\r")
    bed.feed(RrChunk([1000] * 3))
    assert bed.monitor.status()["load"] == 200


def test_steps_leave_the_axis_to_the_stages_even_to_one_without_a_marker():
    steps = [Marker(100 + 10 * step, f"{50 + step} W") for step in range(12)]
    drawn = lines(alone(Bed(inputs=[*steps, Marker(220, "recovery"), ramp()[-1]], protocol="exercise")))
    assert "recovery|" in drawn[3] and max(line.count("\u250a") for line in drawn) == 1
    assert ["Load, W" in line for line in drawn if re.search(r"\d W\|", line)] == [True]
    *signals, intervals = ramp()
    bed = Bed(
        inputs=[*signals, *(RrChunk(part) for part in np.array_split(intervals.rr_ms, 8))],
        protocol="exercise",
    )
    assert not bed.view.markers and re.search(r"load\||\|load", lines(alone(bed))[3])


def test_the_trends_hold_a_long_test_and_no_more_than_an_hour():
    view = Bed(inputs=[RrChunk([800] * 5)], protocol="exercise").view
    for time_s in np.arange(10, 5000, 1 / 3).reshape(-1, 30):
        view.add_rows(lambda _, values=time_s: values)
    kept_s = view.exercise_rows[:, 0]
    assert kept_s[-1] - kept_s[0] == pytest.approx(3600, abs=3) and np.diff(kept_s).max() < 3


def test_a_key_brings_back_the_indices():
    screen = alone(Bed(inputs=ramp(), protocol="exercise"))
    screen.press("i", "i")
    assert "Poincaré" in text(screen) and "i test" in text(screen)
    screen.press("i", "i")
    assert "Poincaré" not in text(screen)


def test_every_size_holds_the_figures_and_the_levels_frozen_or_not():
    screen = alone(Bed(inputs=[*ramp(), Marker(235, "150/80")], protocol="exercise"))
    for _ in ("live", "frozen"):
        for width, height in [(60, 20), (80, 24), (80, 33), (111, 47), (250, 70)]:
            drawn = lines(screen, width, height)
            assert {cell_len(line) for line in drawn} == {width} and drawn[-2].startswith("connected")
            assert re.match(r" bed .* 0:0[34]:\d\d $", drawn[0])
            assert all(part in "".join(drawn) for part in ("200 W", "31/min", "150/80", "first", "second"))
        assert text(screen, is_ascii=True).isascii()
        screen.press("f", "f")
    assert re.search(r"mmHg 200 W a1 \d\.\d\d", text(screen, 40, 5))


@pytest.mark.parametrize("protocol", ["none", "tilt"])
def test_the_breathing_rate_is_shown_under_other_protocols(protocol):
    assert re.search(
        r"RMSSD.*Breathing 31/min +corrected \d+ %", text(alone(Bed(inputs=ramp(), protocol=protocol)))
    )
    early = Bed(inputs=[RrChunk([800] * 9)], protocol=protocol)
    assert "Breathing --/min (warming up)" in text(alone(early), 120, 24)


@pytest.mark.parametrize("is_older", [False, True])
def test_watch_shows_the_same_and_does_without_what_an_older_monitor_lacks(is_older):
    lacking = ("load", "load_unit", "alpha1_levels", "breathing_per_min") * is_older
    bed, remote = Bed(protocol="exercise"), RemoteViews(2, Monitor().columns)
    messages = Messages("far", absent_columns=lambda: bed.monitor.absent_columns)

    def send(message):
        remote.receive("far", message["type"], encode({k: v for k, v in message.items() if k not in lacking}))

    for item in ramp():
        events = bed.monitor.feed(item)
        bed.sink.offer(item, events)
        for message in (message for event in events for message in messages.of(event)):
            send(message)
        send(messages.status(DeviceStatus("connected"), True) | bed.monitor.status())
    screen = Screen(remote.views, DisplaySettings(), has_many=True)
    text(screen)
    screen.press("enter", None)
    page = text(screen)
    assert rows_in(screen, "trend") and HINT not in page
    for part in ("Load +200 W", "Load, W", "Breathing +31/min", "first"):
        assert bool(re.search(part, page)) != is_older
    if not is_older:
        assert all(rows_in(screen, style) == rows_in(alone(bed), style) for style in ("trend", "load"))
    send(messages.status(DeviceStatus("failed"), online=False))
    assert re.search(r"Load +--.*\n offline", text(screen))
