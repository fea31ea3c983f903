"""Only the operator's own quit, or the end of a file or a duration, leaves the central screen silent."""

import asyncio
import fcntl
import os
import pty
import select
import signal
import subprocess
import termios

import pytest

from rtmonitor import Config, RrChunk, Tick
from rtmonitor.recording.reader import RecordedSource
from rtmonitor.sources import SourceOptions, open_source
from tests.support.forked import Forked
from tests.support.live import until
from tests.support.mosquitto import wait_until
from tests.support.running import COMMAND
from tests.support.ward import BEATS, Scripted, monitoring, watching


class Terminal:
    """A monitor in a terminal of its own, which hangs up on it when it is closed."""

    def __init__(self, folder, *arguments):
        self._ours, theirs = pty.openpty()
        termios.tcsetwinsize(theirs, (48, 160))
        self._is_closed, self._shown = False, b""
        self.process = subprocess.Popen(
            [*COMMAND, "run", *arguments],
            cwd=folder,
            stdin=theirs,
            stdout=theirs,
            stderr=theirs,
            env=os.environ | {"TERM": "xterm-256color"},
            start_new_session=True,
            preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
        )
        self._theirs = theirs

    def read(self):
        if not self._is_closed and select.select([self._ours], [], [], 0)[0]:
            self._shown += os.read(self._ours, 1 << 16)
        return self._shown

    def type(self, keys):
        os.write(self._ours, keys)

    def close(self):
        if not self._is_closed:
            self._is_closed = True
            os.close(self._ours)
            os.close(self._theirs)

    def has_ended(self):
        self.read()
        return self.process.poll() is not None


@pytest.mark.parametrize(
    ("end", "options", "cause"),
    [
        pytest.param(lambda terminal: terminal.type(b"q"), [], "", id="q"),
        pytest.param(lambda terminal: terminal.type(b"\x03"), ["--jsonl"], "", id="Ctrl-C"),
        pytest.param(lambda terminal: terminal.process.terminate(), [], "SIGTERM", id="SIGTERM"),
        pytest.param(Terminal.close, [], "terminal was closed", id="closed dashboard"),
        pytest.param(Terminal.close, ["--jsonl"], "terminal was closed", id="closed terminal"),
    ],
)
def test_the_last_status_gives_any_cause_and_the_files_are_whole(
    tmp_path, broker, listener, end, options, cause
):
    files = "--record", "a.rtm", "--out", "out"
    terminal = Terminal(tmp_path, "sim:rest?kind=rr", "--speed", "5", "--mqtt", broker.url, *files, *options)
    try:
        wait_until(lambda: b"bpm" in terminal.read() and listener.messages("beat"), 200)
        end(terminal)
        wait_until(terminal.has_ended)
    finally:
        terminal.process.kill()
        terminal.close()
    wait_until(lambda: listener.messages("status")[-1]["state"] == "offline")
    last = listener.messages("status")[-1]
    assert last["source"] == ("failed" if cause else "ended") and cause in last["detail"]
    has_lost_lines = bool(cause and options)
    assert terminal.process.returncode == int(has_lost_lines)
    assert {alert["name"] for alert in listener.messages("alert")} <= {"output_down"}
    assert RecordedSource(tmp_path / "a.rtm").info.warnings == []
    assert (tmp_path / "out/sim-rest/summary.json").exists()


def test_a_monitor_that_ignores_the_hang_up_goes_on_and_can_still_be_stopped(tmp_path, broker, listener):
    earlier = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    terminal = Terminal(tmp_path, "sim:rest?kind=rr", "--speed", "100", "--mqtt", broker.url)
    signal.signal(signal.SIGHUP, earlier)
    try:
        wait_until(lambda: b"bpm" in terminal.read(), 200)
        terminal.close()
        beats = len(listener.messages("beat"))
        wait_until(lambda: len(listener.messages("beat")) > beats + 150)
        terminal.process.terminate()
        wait_until(terminal.has_ended)
    finally:
        terminal.process.kill()
    wait_until(lambda: "SIGTERM" in listener.messages("status")[-1]["detail"])


def test_a_reader_that_closes_the_pipe_is_not_the_operator(tmp_path, broker, listener):
    with Forked("run", "sim:rest?kind=rr", "--speed", 20, "--mqtt", broker.url, cwd=tmp_path) as process:
        wait_until(lambda: listener.messages("status"), 200)
        process.stdout.close()
        process.wait()
    wait_until(lambda: listener.messages("status")[-1]["state"] == "offline")
    assert listener.messages("status")[-1]["source"] == "failed"


class RunningDry(Scripted):
    async def stream(self):
        yield await self.queue.get()


def test_watch_rings_for_each_end_that_was_not_on_purpose(broker):
    async def run():
        async with watching(broker.url) as central:
            async with monitoring(broker.url, name="done"):
                await central.shows("done")
            await central.shows("OFFLINE")
            assert not central.rings
            async with monitoring(broker.url, name="told") as bed:
                bed.subject.stop("it was told to")
                await central.shows("With alarms: 1")
            async with monitoring(broker.url, name="dry", source=RunningDry()) as bed:
                bed.send(BEATS)
                await central.shows("With alarms: 2")
            async with monitoring(broker.url, name="bug") as bed:
                bed.subject.sinks[-1]._beats.put = None
                bed.send(BEATS)
                await central.shows("With alarms: 3")
            assert central.rings and central.text.count("!! MONITOR OFFLINE") == 3

    asyncio.run(run())


@pytest.mark.parametrize("cause", ["", "it was told to"])
def test_a_gateways_end_rings_unless_it_was_on_purpose_and_its_next_run_is_followed(broker, cause):
    timed_beats = RrChunk([1000] * 20, range(1, 21))

    async def run():
        source = open_source(f"{broker.url}/bed", SourceOptions(config=Config()))
        async with monitoring(None, source=source) as ward:
            await until(lambda: source._subscription.state == "connected")
            async with monitoring(broker.url, raw=True, results=False) as gateway:
                gateway.send(timed_beats)
                await until(lambda: ward.subject.monitor.time_s == 20)
                gateway.subject.stop(cause)
                await until(lambda: getattr(ward.fed[-1], "state", "") in ("ended", "stalled"))
            source._timeout_s = 0.0  # Any silence would now ring.
            await asyncio.sleep(0.6)
            rung = [(alert.name, alert.message) for alert in ward.alerts]
            assert rung == [("signal_lost", f"the gateway has stopped: {cause}")] * bool(cause)
            source._timeout_s = 100
            async with monitoring(broker.url, raw=True, results=False) as gateway:
                gateway.send(timed_beats, Tick(40))
                await ward.raises("asystole")

    asyncio.run(run())
