"""Many live subjects on one core, publishing to mosquitto; and one subject for a week."""

import asyncio
import itertools
import math
import multiprocessing
import os
import tempfile
import time
from collections.abc import AsyncGenerator, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from rtmonitor import Config, EcgChunk, Input, Monitor
from rtmonitor.base.arrays import Samples
from rtmonitor.base.json_text import encode
from rtmonitor.mqtt.broker import parse_broker
from rtmonitor.mqtt.messages import Messages
from rtmonitor.outputs.dashboard.sink import ScreenSink
from rtmonitor.outputs.dashboard.view import View
from rtmonitor.outputs.mqtt.publisher import MqttSink
from rtmonitor.runtime.loop import allow_many_files, keep_collections_short, run_loop
from rtmonitor.runtime.subject import Subject
from rtmonitor.runtime.turns import SubjectsLoop
from rtmonitor.runtime.warmup import warm_up
from rtmonitor.sources import LiveSource, SourceInfo
from rtmonitor_simulators.ecg import synthesise
from rtmonitor_simulators.heart import beat_times
from rtmonitor_simulators.scenarios import SCENARIOS
from tests.support.mosquitto import Listener, Mosquitto

RATE_HZ, PACKET_SAMPLES = 130, 73
PACKET_S = PACKET_SAMPLES / RATE_HZ
# Fed before the clock starts, so that every index has its full window and its full cost.
HISTORY_PACKETS = 1800
LIVE_PACKETS = 80
CONNECT_S = 5.0
TRACES = 25


def _trace(seed: int, packets: int, pauses: list[tuple[float, float]]) -> Samples:
    beats = beat_times(SCENARIOS["rest"].tones, pauses, seed)
    beats_s = np.fromiter(itertools.takewhile(lambda time_s: time_s < packets * PACKET_S, beats), float)
    return synthesise(beats_s, 0, packets * PACKET_SAMPLES, RATE_HZ, seed)


def _packet(trace: Samples, number: int) -> EcgChunk:
    first = number * PACKET_SAMPLES % len(trace)
    return EcgChunk(trace[first : first + PACKET_SAMPLES], RATE_HZ, number * PACKET_S)


class _Strap(LiveSource):
    info = SourceInfo("strap", "benchmark", kind="ecg")

    def __init__(self, trace: Samples) -> None:
        self._trace = trace
        self.first_due_s = math.nan

    async def stream(self) -> AsyncGenerator[Input, None]:
        yield _packet(self._trace, HISTORY_PACKETS)
        for number in range(1, LIVE_PACKETS):
            # The first wait is long. Empty chunks show the runtime that the strap is still there.
            while (wait_s := self.first_due_s + number * PACKET_S - time.monotonic()) > 0:
                await asyncio.sleep(min(wait_s, 0.9))
                if wait_s > 0.9:
                    yield EcgChunk([], RATE_HZ, (HISTORY_PACKETS + number) * PACKET_S)
            yield _packet(self._trace, HISTORY_PACKETS + number)


class Load(NamedTuple):
    core_share: float
    mb_each: float
    first_due_s: list[float]
    alerts: int


def _serve(count: int, url: str) -> Load:
    """In a process of its own, held to one core."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    allow_many_files()
    config, history_s = Config(), HISTORY_PACKETS * PACKET_S
    warm_up([config])
    packets = HISTORY_PACKETS + LIVE_PACKETS
    traces = [_trace(seed, packets, [(history_s + 3 + seed, 5.0)]) for seed in range(TRACES)]
    keep_collections_short()
    before_bytes, broker = psutil.Process().memory_info().rss, parse_broker(url, config.mqtt)
    straps = [_Strap(traces[number % TRACES]) for number in range(count)]
    subjects = [
        Subject(str(n), strap, config, [MqttSink(broker, config.mqtt)]) for n, strap in enumerate(straps)
    ]
    for number, subject in enumerate(subjects):
        subject.monitor.feed(
            EcgChunk(traces[number % TRACES][: HISTORY_PACKETS * PACKET_SAMPLES], RATE_HZ, 0)
        )
    figures = []

    async def run() -> None:
        start_s = time.monotonic() + CONNECT_S
        for strap, phase in zip(straps, np.random.default_rng(0).random(count), strict=True):
            strap.first_due_s = start_s + phase * PACKET_S
        running = asyncio.gather(*(subject.run() for subject in subjects))
        await asyncio.sleep(CONNECT_S + 2)
        wall_s, processor_s = time.monotonic(), time.process_time()
        await asyncio.sleep(LIVE_PACKETS * PACKET_S - 4)
        figures.append((time.process_time() - processor_s) / (time.monotonic() - wall_s))
        figures.append((psutil.Process().memory_info().rss - before_bytes) / 1e6 / count)
        await running

    run_loop(SubjectsLoop(), run())
    alerts = sum(sum(subject.monitor.totals()["alerts"].values()) for subject in subjects)
    return Load(figures[0], figures[1], [strap.first_due_s for strap in straps], alerts)


def capacity_row(count: int) -> list[str]:
    """An alert's delay runs from when its deciding packet was due, so time spent queueing counts."""
    with (
        tempfile.TemporaryDirectory() as folder,
        Mosquitto(Path(folder)) as broker,
        Listener(broker.port, "rtmonitor/+/alert") as listener,
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool,
    ):
        load = pool.submit(_serve, count, broker.url).result()
    delays_ms = []
    for _, alert, arrived_s in listener.received:
        packet = math.ceil(alert["time_s"] / PACKET_S - 1e-5) - 1 - HISTORY_PACKETS
        delays_ms.append(1000 * (arrived_s - load.first_due_s[int(alert["subject"])] - packet * PACKET_S))
    raised = sum(alert["state"] == "raised" for alert in listener.messages("alert"))
    return [
        str(count),
        f"{100 * load.core_share:.1f} %",
        f"{1000 * load.core_share / count:.2f} ms",
        f"{load.mb_each:.2f} MB",
        f"{raised} of {load.alerts}",
        f"{np.median(delays_ms):.1f} ms",
        f"{np.percentile(delays_ms, 99):.1f} ms",
    ]


def week_rows() -> Iterator[list[str]]:
    """Packet by packet, with the messages encoded and the screen's view kept, and a pause every half hour."""
    monitor, messages = Monitor(), Messages("week")
    screen, trace, packets = (
        ScreenSink(View("week", monitor.columns), monitor),
        _trace(0, 3200, [(900, 5.0)]),
        round(86_400 / PACKET_S),
    )
    for day in range(7):
        beats, processor_s = monitor.totals()["beats"], time.process_time()
        for number in range(day * packets, (day + 1) * packets):
            chunk = _packet(trace, number)
            screen.offer(chunk, events := monitor.feed(chunk))
            for event in events:
                for message in messages.of(event):
                    encode(message)
        cost_us = 1e6 * (time.process_time() - processor_s) / (monitor.totals()["beats"] - beats)
        if day in (0, 1, 3, 6):
            yield [str(day + 1), f"{psutil.Process().memory_info().rss / 1e6:.1f} MB", f"{cost_us:.0f} µs"]
