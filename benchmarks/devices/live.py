"""Live sources, on simulated devices through the real bleak and pylsl. It runs in real time.

python -m benchmarks.devices.live [accuracy] [recovery] [latency] [processor]
"""

import asyncio
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from rtmonitor.base.events import Alert, Detections, Event
from rtmonitor.base.inputs import Gap, Input
from rtmonitor.base.signals import EcgChunk, RrChunk
from rtmonitor.config.settings import Config
from rtmonitor.monitor.pipeline import Monitor
from rtmonitor.outputs.sink import Sink
from rtmonitor.runtime.subject import Subject
from rtmonitor.sources import LiveSource, SourceOptions, open_source
from rtmonitor_simulators.bluez import BlueZ, private_bus
from rtmonitor_simulators.lsl_loopback import confine_lsl
from rtmonitor_simulators.lsl_sender import STYLES, VirtualSender
from rtmonitor_simulators.rehearsal import Wearer
from rtmonitor_simulators.strap import DATA, MEASUREMENT, VirtualStrap
from tests.support.data import ROOT
from tests.support.isolation import private_network

from ..common import print_table

ACCURACY_S = 120
DROPS = 20
LATENCY_S = 120
PROCESSOR_S = 60
SETTLE_S = 5
# Fast enough that every packet completes a beat.
LATENCY_INTERVAL_S = 0.45
# As much as the stamps of a real Polar bridge vary.
BRIDGE_JITTER_S = 0.12


@dataclass(frozen=True)
class Case:
    title: str
    device: str
    """A strap's model or a sender's style."""
    rate_hz: float | None = None
    burst: int | None = None

    def build(self, number: int) -> tuple[Any, str]:
        """The simulated device, and the source's text."""
        wearer = Wearer.of_scenario("rest", number)
        if self.device not in STYLES:
            strap = VirtualStrap(wearer, self.device, number, self.rate_hz or 130)
            return strap, f"ble:{strap.address}"
        style = replace(STYLES[self.device], name=f"{STYLES[self.device].name} {number}")
        text = f"lsl:{style.name},channel={style.ecg_channel}"
        if self.burst:
            return VirtualSender(wearer, replace(style, burst=self.burst)), text
        return VirtualSender(wearer, style, self.rate_hz, BRIDGE_JITTER_S), text


CASES = (
    Case("Bluetooth, ECG at a true 128.5 Hz", "h10", 128.5),
    Case("Bluetooth, intervals", "h9"),
    Case("LSL, ECG at a true 128.5 Hz in bursts of 73", "polar", 128.5),
    Case("LSL, intervals", "rrstreamer"),
)
SINGLE_SAMPLES = Case("LSL, 8 channels at 250 Hz, sample by sample", "openbci", burst=1)


class Log(Sink):
    name = "log"

    def __init__(self) -> None:
        self.data_at_s: list[float] = []
        self.beats: list[tuple[float, float]] = []
        """When each beat came out, by the monotonic clock, and its interval in ms."""
        self.gaps = 0
        self.false_alarms = 0

    def offer(self, fed: Input | None, events: Sequence[Event]) -> None:
        now_s = time.monotonic()
        if isinstance(fed, EcgChunk | RrChunk):
            self.data_at_s.append(now_s)
        self.gaps += isinstance(fed, Gap)
        for event in events:
            if isinstance(event, Detections):
                self.beats += [(now_s, rr_ms) for rr_ms in event["rr_ms"].tolist()]
            elif isinstance(event, Alert):
                self.false_alarms += event.state == "raised" and event.kind == "physiological"


def warm_up() -> None:
    """Compile now, and not while a device is sending."""
    monitor = Monitor()
    monitor.feed(EcgChunk(Wearer.of_scenario("rest", 0).ecg_uv(0, 130 * 60, 130), 130, 0))
    monitor.finish()


async def prepared(text: str) -> LiveSource:
    source = open_source(text, SourceOptions())
    assert isinstance(source, LiveSource)
    await source.prepare()
    return source


@asynccontextmanager
async def simulated(cases: Sequence[Case]) -> AsyncIterator[list[tuple[Any, str]]]:
    built = [case.build(number) for number, case in enumerate(cases)]
    straps = [device for device, _ in built if isinstance(device, VirtualStrap)]
    async with BlueZ(os.environ["DBUS_SYSTEM_BUS_ADDRESS"], *straps):
        tasks = [asyncio.create_task(device.run()) for device, _ in built]
        try:
            yield built
        finally:
            for task in tasks:
                task.cancel()


async def each_case(trial: Callable[[Any, Log], Awaitable[list[object]]]) -> list[list[object]]:
    async def one(case: Case, device: Any, text: str) -> list[object]:
        log = Log()
        subject = Subject(case.device, await prepared(text), Config(), [log])
        running = asyncio.create_task(subject.run())
        row = await trial(device, log)
        subject.stop()
        await running
        return [case.title, *row]

    async with simulated(CASES) as built:
        return await asyncio.gather(*(one(case, *pair) for case, pair in zip(CASES, built, strict=True)))


async def accuracy(device: Any, log: Log) -> list[object]:
    await asyncio.sleep(ACCURACY_S)
    rr_ms = np.array([rr_ms for _, rr_ms in log.beats if rr_ms == rr_ms])
    # The source joined a heart that was already beating: find where. A missed or extra beat spoils every fit.
    true_ms = 1000 * np.diff(device.wearer.beats_s)[: len(rr_ms) + 30]
    errors_ms = np.abs(np.lib.stride_tricks.sliding_window_view(true_ms, len(rr_ms)) - rr_ms)
    errors_ms = errors_ms[errors_ms.sum(axis=1).argmin()]
    return [len(rr_ms), log.gaps, f"{errors_ms.mean():.2f}", f"{errors_ms.max():.1f}"]


async def recovery(device: Any, log: Log) -> list[object]:
    chance, delays_s = random.Random(0), []
    await asyncio.sleep(SETTLE_S)
    for _ in range(DROPS):
        await asyncio.sleep(chance.uniform(4, 8))
        device.leave()
        await asyncio.sleep(chance.uniform(2.5, 10))
        before, back_s = len(log.data_at_s), time.monotonic()
        device.come_back()
        while len(log.data_at_s) == before and time.monotonic() < back_s + 30:
            await asyncio.sleep(0.05)
        delays_s += [at_s - back_s for at_s in log.data_at_s[before : before + 1]]
    return [len(delays_s), log.gaps, f"{np.median(delays_s):.1f}", f"{max(delays_s):.1f}", log.false_alarms]


async def latency(case: Case, folder: Path) -> list[object]:
    """From the simulator's sending of a packet, so the transport counts too. One case runs at a time."""
    async with simulated([case]) as [(device, text)]:
        device.wearer.beats_s = np.cumsum(LATENCY_INTERVAL_S + 0.01 * np.sin(np.arange(4000)))
        sent_s, send = [], device.send
        unused = MEASUREMENT if case.device == "h10" else DATA

        def timed_send(*packet: Any) -> None:
            if packet[0] != unused:
                sent_s.append(time.monotonic())
            send(*packet)

        device.send = timed_send
        terminal, its_end = os.openpty()
        asyncio.get_running_loop().add_reader(terminal, os.read, terminal, 1 << 16)
        process = await asyncio.create_subprocess_exec(
            *(
                sys.executable,
                "-m",
                "benchmarks.devices.live_screen",
                text,
                str(LATENCY_S + SETTLE_S),
                folder,
            ),
            **dict.fromkeys(("stdin", "stdout", "stderr"), its_end),
            cwd=ROOT,
            env=os.environ | {"COLUMNS": "120", "LINES": "40"},
        )
        await process.wait()
        asyncio.get_running_loop().remove_reader(terminal)
        os.close(terminal)
        os.close(its_end)
    result = folder / "times.json"
    given_s, frames_s = map(np.array, json.loads(result.read_text()))
    result.unlink()
    given_s = given_s[(given_s > given_s[0] + SETTLE_S) & (given_s < frames_s[-1, 0])]
    cause_s = np.array(sent_s)[np.searchsorted(sent_s, given_s) - 1]
    given_ms = 1000 * (given_s - cause_s)
    drawn_ms = 1000 * (frames_s[np.searchsorted(frames_s[:, 0], given_s), 1] - cause_s)
    figures = np.median(given_ms), np.percentile(given_ms, 99), np.percentile(drawn_ms, 99)
    return [case.title, len(given_s), *(f"{figure:.1f}" for figure in figures)]


async def processor(folder: Path) -> list[list[object]]:
    """The real command, recording and printing JSON lines, with all of its threads."""

    async def one(case: Case, text: str) -> list[object]:
        command = sys.executable, "-m", "rtmonitor", "run", text, "--jsonl"
        process = await asyncio.create_subprocess_exec(
            *command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
        assert process.stdout
        try:
            while json.loads(await process.stdout.readline())["type"] != "beat":
                pass
            draining = asyncio.create_task(process.stdout.read())
            await asyncio.sleep(SETTLE_S)
            usage = psutil.Process(process.pid)
            usage.cpu_percent()
            await asyncio.sleep(PROCESSOR_S)
            share_pct = usage.cpu_percent()
        finally:
            process.terminate()
        await asyncio.gather(draining, process.wait())
        return [case.title, f"{share_pct:.1f}"]

    cases = (*CASES, SINGLE_SAMPLES)
    async with simulated(cases) as built:
        return await asyncio.gather(*(one(case, text) for case, (_, text) in zip(cases, built, strict=True)))


def main(parts: Sequence[str]) -> None:
    with tempfile.TemporaryDirectory() as folder, private_network(), private_bus() as bus:
        confine_lsl(Path(folder), session=f"benchmark{os.getpid()}")
        os.environ["DBUS_SYSTEM_BUS_ADDRESS"] = bus
        warm_up()
        if "accuracy" in parts:
            header = ["Source", "Intervals", "Gaps", "Mean error (ms)", "Worst (ms)"]
            print_table(header, asyncio.run(each_case(accuracy)))
        if "recovery" in parts:
            header = ["Source", "Recoveries", "Gaps", "Median (s)", "Slowest (s)", "Physiological alarms"]
            print_table(header, asyncio.run(each_case(recovery)))
        if "latency" in parts:
            header = [
                "Source",
                "Packets",
                "Alarms and screen's data: median (ms)",
                "p99 (ms)",
                "Frame: p99 (ms)",
            ]
            print_table(header, (asyncio.run(latency(case, Path(folder))) for case in CASES))
        if "processor" in parts:
            print_table(["Source", "Share of a core (%)"], asyncio.run(processor(Path(folder))))


if __name__ == "__main__":
    main(sys.argv[1:] or ["accuracy", "recovery", "latency", "processor"])
