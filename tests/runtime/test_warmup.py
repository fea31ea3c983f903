import asyncio
import json
import subprocess
import sys
import threading

import numpy as np
import pytest

from rtmonitor import Alert, Config, RrChunk, Tick
from rtmonitor.base.signals import PULSE_WAVE, Signal, Waveform
from rtmonitor.outputs.sink import Sink
from rtmonitor.runtime import further, subject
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

    def __init__(self, inputs, lingers_s=0):
        self.info, self.inputs, self.lingers_s = SourceInfo("bed", "a gateway"), inputs, lingers_s

    async def stream(self):
        for item in self.inputs:
            yield item
        await asyncio.sleep(self.lingers_s)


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


class LateDevice(Gateway):
    """Its pressure is known only once it has been found."""

    sends_ticks = False

    async def prepare(self):
        self.info.signals.append(FINGER)


@pytest.fixture
def compile_ends(monkeypatch):
    """The pressure's kernels compile until this is set."""
    ends = threading.Event()
    for module in (subject, further):
        monkeypatch.setattr(module, "warm_up_pressure", lambda: ends.wait(30))
    return ends


async def heard_before_and_after(compile_ends, waiting, sink):
    """Another subject must ring while the first one waits."""
    running, other = asyncio.create_task(waiting.run()), Collect()
    await Subject("other", Gateway([RrChunk([800] * 12), RrChunk([3500, 800])]), Config(), [other]).run()
    await asyncio.sleep(0.1)
    assert "pause" in other.raised
    before = sink.fed[:]
    compile_ends.set()
    await running
    return before, sink.fed


@pytest.mark.parametrize("signal", [FINGER, PULSE_WAVE])
def test_a_gateways_input_waits_whole_and_in_order_for_the_pressures_kernels(compile_ends, signal):
    inputs, sink = [Tick(0), wave(signal, 0), Tick(10), wave(signal, 10)], Collect()
    waiting = Subject("bed", Gateway(inputs), Config(), [sink])
    assert asyncio.run(heard_before_and_after(compile_ends, waiting, sink)) == (inputs[:1], inputs)


def test_a_device_that_is_found_late_starts_its_clock_after_the_compile(compile_ends):
    source, sink = LateDevice([wave(FINGER, 0)]), Collect()
    waiting = Subject("bed", source, Config(), [sink], needs_preparing=True)
    assert asyncio.run(heard_before_and_after(compile_ends, waiting, sink)) == ([], source.inputs)


def test_the_heart_goes_on_and_can_be_stopped_while_a_late_cuff_compiles(compile_ends):
    async def run():
        heart, sink = Gateway([RrChunk([800] * 12), RrChunk([3500, 800])], lingers_s=0.1), Collect()
        cuff = further.FurtherSource(LateDevice([wave(FINGER, 0)]), heart.info)
        await Subject("bed", heart, Config(), [sink], further=[cuff]).run()
        compile_ends.set()
        return sink.fed == heart.inputs, sink.raised

    assert asyncio.run(run()) == (True, ["pause"])
