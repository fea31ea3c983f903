import asyncio
import json
import subprocess
import sys
from concurrent.futures import Future

import numpy as np
import pytest

from rtmonitor import Alert, Config, Gap, Monitor, RrChunk, Tick
from rtmonitor.base.signals import PULSE_WAVE, Signal, Waveform
from rtmonitor.outputs.sink import Sink
from rtmonitor.runtime import late_pressure
from rtmonitor.runtime.subject import Subject
from rtmonitor.sources import LiveSource, SourceInfo

FINGER = Signal("finger", "pressure", "mmHg")
# After each step, it lists the kernels that this process has compiled or loaded, once for each set of types.
STEPS = """
import json, sys
from rtmonitor.cli.main import cli
from rtmonitor.base import compiling

used, compile_or_load = [], compiling._Kernel.compile
def noting(kernel, signature):
    used.append(kernel.py_func.__module__)
    return compile_or_load(kernel, signature)
compiling._Kernel.compile = noting

from rtmonitor.runtime.session import Session
start, steps = Session.start, {}
def step(name):
    steps[name] = used[:]
    used.clear()
Session.start = lambda session: (step(name + ": warm-up"), start(session))
for name, words in json.loads(sys.argv[1]).items():
    assert cli(words.split(), standalone_mode=False) == 0
    step(name)
print(json.dumps(steps))
"""


def test_kernels_are_loaded_only_for_the_signals_that_are_there_and_never_during_a_run(tmp_path):
    live = "--speed 1000 --log --out live"
    commands = {
        "intervals": "analyze sim:rest?kind=rr&duration=20 --out out",
        "ecg": f"run sim:noisy?duration=330 {live}",
        "pressure": f"run sim:mixed?duration=60 {live}",
    }
    used = json.loads(
        subprocess.check_output([sys.executable, "-c", STEPS, json.dumps(commands)], cwd=tmp_path)
    )

    def detectors(step):
        return {module.split(".")[2] for module in used[step]} & {"ecg", "pulse"}

    assert detectors("intervals") == set()
    assert detectors("ecg: warm-up") == {"ecg"} and detectors("pressure: warm-up") == {"pulse"}
    assert used["ecg"] == used["pressure"] == []


class Gateway(LiveSource):
    """It promises no signal."""

    sends_ticks = True

    def __init__(self, inputs):
        self.info, self.inputs, self.has_sent_all = SourceInfo("bed", "a gateway"), inputs, asyncio.Event()

    async def stream(self):
        for item in self.inputs:
            yield item
        self.has_sent_all.set()


class Collect(Sink):
    name = "collect"

    def __init__(self):
        self.fed, self.raised = [], []

    def offer(self, fed, events):
        self.fed += [fed] if fed else []
        self.raised += [
            event.name for event in events if isinstance(event, Alert) and event.state == "raised"
        ]


def wave(signal, start_s):
    return Waveform(95 + 20 * np.sin(np.arange(200) / 3), 20, start_s, signal)


@pytest.fixture
def while_compiling(monkeypatch):
    """Runs a subject. Returns the inputs and alarms before the pressure's kernels are ready, and all inputs."""
    loading = Future()
    monkeypatch.setattr(late_pressure, "_loading", lambda: loading)

    async def run(inputs):
        source, sink = Gateway(inputs), Collect()
        running = asyncio.create_task(Subject("bed", source, Config(), [sink]).run())
        await source.has_sent_all.wait()
        before = sink.fed[:], sink.raised[:]
        loading.set_result(None)
        await running
        assert late_pressure.CAME_LATE in source.info.warnings
        return *before, sink.fed

    return lambda inputs: asyncio.run(run(inputs))


def test_alarms_go_on_while_an_unforeseen_pressure_wave_waits_for_its_kernels(while_compiling):
    pressure = [wave(FINGER, 0), Gap(10, "off", FINGER.name), wave(FINGER, 12)]
    heart = [RrChunk([800] * 12), RrChunk([3500, 800])]
    before, raised, fed = while_compiling([pressure[0], heart[0], *pressure[1:], heart[1]])
    assert before == heart and "pause" in raised
    assert fed == heart + pressure


def test_with_cached_kernels_no_pressure_wave_is_overtaken():
    Monitor().feed(wave(PULSE_WAVE, 0))
    late_pressure._loading.cache_clear()
    source, sink = Gateway([wave(FINGER, 0), RrChunk([800] * 12)]), Collect()
    asyncio.run(Subject("bed", source, Config(), [sink]).run())
    assert sink.fed == source.inputs and not source.info.warnings


def test_nothing_overtakes_a_waiting_wave_that_the_beats_come_from(while_compiling):
    inputs = [wave(PULSE_WAVE, 0), Tick(10), wave(PULSE_WAVE, 10)]
    assert while_compiling(inputs) == ([], [], inputs)
