import asyncio
import os
import pty
import re
import select
import subprocess
import termios
import time

import pytest
from rich.cells import cell_len

from rtmonitor import DeviceStatus, Gap, Marker, Monitor, RrChunk, Tick
from rtmonitor.base.json_text import encode
from rtmonitor.config.outputs import DisplaySettings
from rtmonitor.mqtt.messages import Messages, alert_fields
from rtmonitor.outputs.dashboard import screen as screen_module
from rtmonitor.outputs.dashboard import sink as screen_sink
from rtmonitor.outputs.dashboard.app import Dashboard
from rtmonitor.outputs.dashboard.canvas import STYLES
from rtmonitor.outputs.dashboard.remote import RemoteViews
from rtmonitor.outputs.dashboard.screen import Screen
from rtmonitor.outputs.dashboard.view import View
from rtmonitor.recording.reader import RecordedSource
from rtmonitor.sources.pacing import Pace
from tests.support.bedside import Bed, alone, lines, text
from tests.support.mosquitto import PROGRAM, Listener, Mosquitto, wait_until
from tests.support.running import COMMAND, rhythm, simulated


@pytest.fixture(autouse=True)
def status_at_every_input(monkeypatch):
    monkeypatch.setattr(screen_sink, "STATUS_EVERY_S", 0)


@pytest.mark.parametrize("size", [(80, 24), (160, 48)])
def test_the_page_shows_everything(size):
    page = text(alone(Bed(inputs=simulated("tilt?duration=1100"))), *size)
    top = (r"10\d bpm", "!.*COMPLEXITY LOSS", "ORTHOSTATIC", "N +N +N", "[\u2801-\u28ff]{20}")
    trends = (r"RR +\d+ ms", r"PFD +1\.\d+", "nats/beat", "bits/beat", "baseline", "Poincaré")
    state = ("upright 0:01:40", r"mean vs rest: HR \+", "quality", "battery 80 %", "MQTT off")
    for expected in top + trends + state:
        assert re.search(expected, page), expected


def test_the_help_stays_inside_its_box():
    screen = alone(Bed())
    screen.press("question_mark", "?")
    canvas = screen.draw(60, 20, is_ascii=False)
    rows = [segment.text for y in range(1, 19) for segment in canvas.segments(y) if segment.style.reverse]
    assert "\n".join(row.strip() for row in rows).strip() == screen_module.HELP
    assert len(set(map(len, rows))) == 1 and all(row.endswith("  ") for row in rows)


def test_warm_up_shows_its_progress():
    page = text(alone(Bed(inputs=[RrChunk(rhythm((60, 40)))])))
    assert re.search(r"warming up 3\d/64", page) and re.search(r"warming up \d+/300", page)
    assert "no ECG" in page and "no resting baseline yet" in page


def test_every_size_and_ascii_keep_the_alarm_in_sight():
    screen = alone(Bed("寝台 é", simulated("syncope?duration=606")))
    for width in (20, 59, 60, 80, 111, 250):
        for height in (3, 19, 20, 24, 32, 40, 41, 70):
            drawn = lines(screen, width, height)
            assert {cell_len(line) for line in drawn} == {width}
            assert "!!! ASYSTOLE" in "".join(drawn)
    assert text(screen, is_ascii=True).isascii()
    assert lines(screen, 1, 1)


def test_only_an_output_in_trouble_is_highlighted():
    bed = Bed()
    bed.view.outputs = lambda: [("results", "", ""), ("recording", "on", "FAILED"), ("MQTT", "WARD:1883", "")]
    styles = {segment.text.strip(): segment.style for segment in alone(bed).draw(120, 24, False).segments(22)}
    assert styles["recording FAILED"] == STYLES["medium"] and styles["MQTT WARD:1883"] == STYLES["plain"]
    assert "results" not in "".join(styles) and "MQTT off" not in styles


def test_stale_values_look_stale():
    bed = Bed(inputs=simulated("rest?duration=120"))
    assert "stale" not in text(alone(bed))
    bed.feed(Gap(120), Tick(130))
    page = text(alone(bed))
    assert "stale: 1" in page and " bpm" not in page
    assert "!! SIGNAL LOST" in page


def test_a_rate_goes_stale_when_its_sources_clock_stands_still(monkeypatch):
    local, remote = Bed(inputs=[RrChunk([800] * 20)]).view, View("far", Monitor().columns)
    remote.add_detections([5.0], 70, 1)
    assert not local.is_stale and not remote.is_stale
    later_s = time.monotonic() + 20
    monkeypatch.setattr(time, "monotonic", lambda: later_s)
    assert local.beat_age_s >= 20 and local.is_stale and remote.is_stale


def test_users_text_reaches_the_terminal_as_text():
    hostile = "[red]x\x1b[2J\x07\x9b"
    bed = Bed(hostile, [RrChunk([800] * 20), Marker(1, hostile), DeviceStatus("connected", hostile)])
    for screen in (alone(bed), Screen([bed.view], DisplaySettings(), has_many=True)):
        assert "[red]x\\x1b[2J" in text(screen, 160, 48)
        assert not re.search("[\x1b\x07\x9b]", text(screen, 160, 48))


def test_the_bell_latches_pauses_and_stops_when_acknowledged(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(screen_module, "time", type("Clock", (), {"monotonic": lambda: clock[0]}))
    bed = Bed(inputs=[RrChunk([1000] * 20)])
    screen = alone(bed)

    def rings_after(seconds):
        clock[0] += seconds
        return screen.should_ring()

    assert not rings_after(10)
    bed.feed(RrChunk([9000, *[1000] * 30]))
    assert "!!! ASYSTOLE (ended)" in text(screen)
    assert [rings_after(0), rings_after(0.5), rings_after(0.5)] == [True, False, True]
    screen.press("s", "s")
    assert not rings_after(119) and "AUDIO PAUSED 1 s" in text(screen)
    assert rings_after(2)
    screen.press("a", "a")
    assert not rings_after(10) and "No alarms" in text(screen)


def drive(screen, script):
    async def run():
        app = Dashboard(screen, lambda: False)
        async with app.run_test(size=(80, 24)) as pilot:

            async def press(*keys):
                await pilot.press(*keys)
                await pilot.pause()
                surface = app.query_one("_Surface")
                return "\n".join(surface.render_line(y).text for y in range(app.size.height))

            await script(press, pilot)

    asyncio.run(run())


def test_keys_run_a_live_test():
    bed = Bed(inputs=[RrChunk(rhythm((60, 40)))])
    screen = alone(bed)

    async def script(press, pilot):
        assert "marker: upright" in await press("m")
        assert "note: q [b]" in await press("n", "q", "space", "[", "b", "]", "x", "backspace", "enter")
        assert "marker: drug" in await press("l", *"drug", "enter")
        assert "marker: supine" in await press("n", "z", "escape", "space")
        assert "acknowledge the alarms" in await press("?")
        await pilot.resize_terminal(120, 40)
        assert [len(line) for line in (await press("x")).split("\n")] == [120] * 40
        assert "End the live test?" in await press("q")
        await press("n")
        assert not screen.wants_to_quit
        await pilot.press("q", "y")

    drive(screen, script)
    assert screen.wants_to_quit
    assert [marker["label"] for marker in bed.monitor.summary()["markers"]] == [
        "upright",
        "q [b]",
        "drug",
        "supine",
    ]


def test_keys_pace_a_replay():
    screen = alone(Bed(pace=Pace(1)))

    async def script(press, pilot):
        assert "x5" in await press("+", "+")
        assert "PAUSED" in await press("-", "p")
        assert "x2" in await press("p")
        await pilot.press("q")

    drive(screen, script)
    assert screen.wants_to_quit


def test_the_overview_is_sorted_by_urgency_and_opens_a_subject():
    steady = RrChunk([1000] * 20)
    beds = [
        Bed("calm", [steady]),
        Bed("lost", [steady, Gap(20), Tick(30)]),
        Bed("stopped", [steady, Tick(30)]),
    ]

    async def script(press, pilot):
        assert re.findall("calm|lost|stopped", await press("up")) == ["stopped", "lost", "calm"]
        page = await press("down", "enter")
        assert page.startswith(" lost") and "!!! ASYSTOLE at stopped" in page
        assert "Subjects: 3   With alarms: 2" in await press("escape")

    drive(Screen([bed.view for bed in beds], DisplaySettings(), has_many=True), script)


def test_the_central_screen_is_built_from_messages():
    monitor, messages, remote = Monitor(), Messages("far"), RemoteViews(1, Monitor().columns)
    for event in monitor.feed(RrChunk(rhythm((70, 100), (150, 20)))):
        for message in messages.of(event):
            remote.receive("far", message["type"], encode(message))
            if message["type"] == "alert":
                assert remote.receive("far", "alert", encode(message)) is None
                remote.receive(
                    "far", "alarms", encode(messages.make("alarms", 0, {"alarms": [alert_fields(event)]}))
                )
    remote.receive(
        "far", "status", encode(messages.status(DeviceStatus("connected"), True) | monitor.status())
    )
    for subject, payload in (
        ("far", b'{"time_s": 1, "hr_bpm": "x"}'),
        ("far", b'{"time_s": 1e300}'),
        ("more", b'{"time_s": 1}'),
    ):
        with pytest.raises(ValueError):
            remote.receive(subject, "beat", payload)
    screen = Screen(remote.views, DisplaySettings(), has_many=True)
    assert re.search(r"far +1[45]\d .*!! TACHYCARDIA", text(screen))
    screen.press("enter", "\r")
    assert "tachycardia raised" in text(screen)
    remote.receive("far", "status", encode(messages.status(DeviceStatus("failed"), online=False)))
    screen.press("escape", "\x1b")
    assert re.search("far +--- .*OFFLINE", text(screen))


def test_a_frozen_terminal_stops_neither_mqtt_nor_the_recording_and_is_restored(tmp_path, need):
    need(PROGRAM, "mosquitto is not installed")
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (48, 160))
    before, seen = termios.tcgetattr(theirs), bytearray()

    def read():
        while select.select([ours], [], [], 0)[0]:
            seen.extend(os.read(ours, 65536))
        return seen

    with Mosquitto(tmp_path) as broker, Listener(broker.port) as listener:
        command = [*COMMAND, "run", "sim:rest", "--speed", "20", "--mqtt", broker.url, "--record", "a.rtm"]
        environment = os.environ | {"TERM": "xterm-256color", "NO_COLOR": "1"}
        process = subprocess.Popen(
            command, cwd=tmp_path, stdin=theirs, stdout=theirs, stderr=theirs, env=environment
        )
        try:
            wait_until(lambda: b"Poincar" in read() or process.poll() is not None, 120)
            assert process.poll() is None, seen[-2000:]
            termios.tcflow(theirs, termios.TCOOFF)
            time.sleep(3)  # Long enough to fill every buffer on the way to the terminal.
            beats, recorded_s = (
                len(listener.messages("beat")),
                RecordedSource(tmp_path / "a.rtm").info.duration_s,
            )
            wait_until(lambda: len(listener.messages("beat")) > beats + 30)
            wait_until(lambda: RecordedSource(tmp_path / "a.rtm").info.duration_s > recorded_s + 20)
            termios.tcflow(theirs, termios.TCOON)
            os.write(ours, b"q")
            wait_until(lambda: read() and process.poll() is not None)
        finally:
            process.kill()
    assert process.wait() == 0
    assert termios.tcgetattr(theirs) == before
    assert read().rindex(b"\x1b[?1049l") > seen.rindex(b"\x1b[?1049h")
    colours = re.findall(rb"[34]8;2;(\d+);(\d+);(\d+)", seen)
    assert all(red == green == blue for red, green, blue in colours)
    assert all(
        int(n) in (16, 59, 102, 145, 188) or int(n) >= 231 for n in re.findall(rb"[34]8;5;(\d+)", seen)
    )
