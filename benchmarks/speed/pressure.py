"""What a pressure wave adds to a live subject's processor time: `[programs] [ward]`."""

import asyncio
import math
import subprocess
import time
from collections.abc import AsyncGenerator, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtmonitor import Config, EcgChunk, Input
from rtmonitor.base.signals import Chunk, Waveform
from rtmonitor.mqtt.broker import parse_broker
from rtmonitor.outputs.mqtt.publisher import MqttSink
from rtmonitor.runtime.further import FurtherSource
from rtmonitor.runtime.loop import allow_many_files, keep_collections_short, run_loop
from rtmonitor.runtime.subject import Subject
from rtmonitor.runtime.turns import SubjectsLoop
from rtmonitor.sources import LiveSource, SourceInfo
from rtmonitor_simulators.bluez import BlueZ, private_bus
from rtmonitor_simulators.lsl_sender import STYLES, VirtualSender
from rtmonitor_simulators.pressure_forms import PRESSURE_FORMS
from rtmonitor_simulators.rehearsal import Wearer
from rtmonitor_simulators.strap import VirtualStrap
from tests.support.live import confined_lsl, running
from tests.support.mosquitto import Mosquitto
from tests.support.running import COMMAND

from ..common import print_table, run_named_parts

HEADER = ["Without pressure", "With pressure", "Added"]
WINDOWS, TURNS = 3, 7
SETTLE_S, WINDOW_S = 40.0, 30.0
PROGRAMS = {
    "LSL: ECG and pressure in one 250 Hz stream": (["lsl:EcgAlone"], ["lsl:TiltLab"]),
    "a strap, `--with` a 200 Hz LSL stream": (
        ["ble:C2:00:00:00:00:01"],
        ["ble:C2:00:00:00:00:02", "--with", "lsl:FingerPressure"],
    ),
}
WARD = {
    "130 Hz, in the ECG's packets": ("beside",),
    "200 Hz through `--with`, read once a second": ("further", Config().lsl.further_batch_ms / 1000),
    "the same, read ten times a second": ("further", 0.1),
}
SUBJECTS, HISTORY_S, LIVE_S = 100, 1000, 13
ECG_HZ, ECG_PACKET = 130, 73
(PRESSURE,) = PRESSURE_FORMS["wave"]


def _row(name: str, without_s: float, with_s: float) -> list[str]:
    return [
        name,
        f"{1000 * without_s:.2f} ms",
        f"{1000 * with_s:.2f} ms",
        f"{with_s / without_s - 1:.0%}".replace("%", " %"),
    ]


def _processor_s(process: subprocess.Popen[bytes]) -> float:
    """Of all its threads, to the nanosecond."""
    return (
        sum(
            int(path.read_text().split()[0]) for path in Path(f"/proc/{process.pid}/task").glob("*/schedstat")
        )
        / 1e9
    )


async def _program_rows(folder: Path, url: str, bus: str) -> list[list[str]]:
    """The programs run side by side, so that whatever slows the machine slows them alike."""
    wearer, both = Wearer.of_scenario("rest", 0), STYLES["ecg-finger"]
    alone = replace(both, name="EcgAlone", channels=both.channels[:1], pressure_channel=None)
    straps = [VirtualStrap(wearer, number=number) for number in (1, 2)]
    devices = [*straps, *(VirtualSender(wearer, style) for style in (alone, both, STYLES["finger"]))]
    async with BlueZ(bus, *straps), running(*(device.run() for device in devices)):
        with ExitStack() as stack:
            processes = []
            for number, source in enumerate(source for pair in PROGRAMS.values() for source in pair):
                options = ["--subject", str(number), "--protocol", "tilt", "--age", "30", "--mqtt", url]
                command = ["env", f"DBUS_SYSTEM_BUS_ADDRESS={bus}", *COMMAND, "run", *source, *options]
                lines = stack.enter_context((folder / f"{number}.jsonl").open("wb"))
                processes.append(subprocess.Popen(command, cwd=folder, stdout=lines))
                stack.callback(processes[-1].wait)
                stack.callback(processes[-1].kill)
            await asyncio.sleep(SETTLE_S)
            readings_s = [list(map(_processor_s, processes))]
            for _ in range(WINDOWS):
                await asyncio.sleep(WINDOW_S)
                readings_s.append(list(map(_processor_s, processes)))
            assert all(process.poll() is None for process in processes)
    printed = [(folder / f"{number}.jsonl").read_text() for number in range(len(processes))]
    assert ['"type":"pressure"' in text for text in printed] == [False, True] * len(PROGRAMS)
    pairs_s = np.median(np.diff(readings_s, axis=0), axis=0).reshape(-1, 2) / WINDOW_S
    return [_row(name, *pair_s) for name, pair_s in zip(PROGRAMS, pairs_s, strict=True)]


def programs(folder: Path) -> None:
    with confined_lsl(folder), Mosquitto(folder) as broker, private_bus() as bus:
        rows = asyncio.run(_program_rows(folder, broker.url, bus))
    print_table(["Each second of `rtmonitor run`", *HEADER], rows)


class _Packets(LiveSource):
    """Gives each packet's chunks when the packet is due."""

    def __init__(
        self, info: SourceInfo, packets: Sequence[Sequence[Chunk]], packet_s: float, phase: float
    ) -> None:
        self.info, self._packets, self._packet_s, self._phase = info, packets, packet_s, phase

    async def stream(self) -> AsyncGenerator[Input, None]:
        start_s = time.monotonic()
        for number, chunks in enumerate(self._packets):
            await asyncio.sleep(start_s + (number + self._phase) * self._packet_s - time.monotonic())
            for chunk in chunks:
                yield chunk


def _cut(wave: Waveform, size: int) -> list[Waveform]:
    return [wave.part(first, first + size) for first in range(0, wave.count, size)]


def _ward_s(url: str, form: str, further_s: float = 1.0) -> float:
    """The processor time of each second of each subject. `further_s` is a further source's batch."""
    wearer, config = Wearer.of_scenario("rest", 0), Config()
    rate_hz = ECG_HZ if form == "beside" else 200
    ecg = EcgChunk(wearer.ecg_uv(0, (HISTORY_S + LIVE_S) * ECG_HZ, ECG_HZ), ECG_HZ, 0)
    mmhg = wearer.finger_cuff(rate_hz).mmhg(0, (HISTORY_S + LIVE_S) * rate_hz)
    (past_ecg, live_ecg), (past_wave, live_wave) = (
        _cut(wave, round(HISTORY_S * wave.rate_hz)) for wave in (ecg, Waveform(mmhg, rate_hz, 0, PRESSURE))
    )
    waves = [live_wave] * (form == "beside") + [live_ecg]
    packets = list(zip(*(_cut(wave, ECG_PACKET) for wave in waves), strict=True))
    # A further source counts its time from its own start.
    further_packets = [[chunk] for chunk in _cut(live_wave.shifted(-HISTORY_S), round(rate_hz * further_s))]
    subjects = []
    for number, phase in enumerate(np.random.default_rng(0).random(SUBJECTS)):
        strap = _Packets(SourceInfo("strap", "benchmark", kind="ecg"), packets, ECG_PACKET / ECG_HZ, phase)
        cuff = _Packets(
            SourceInfo("cuff", "benchmark", signals=[PRESSURE]), further_packets, further_s, phase + 1
        )
        further = [FurtherSource(cuff, strap.info)] * (form == "further")
        sinks = [MqttSink(parse_broker(url, config.mqtt), config.mqtt)]
        subjects.append(subject := Subject(str(number), strap, config, sinks, further=further))
        # So that every index has its full window, and its full cost.
        for chunk in [past_wave] * (form != "none") + [past_ecg]:
            subject.monitor.feed(chunk)
        subject._data_end_s = HISTORY_S
    keep_collections_short()
    share = math.nan

    async def run() -> None:
        nonlocal share
        ending = asyncio.gather(*(subject.run() for subject in subjects))
        await asyncio.sleep(3)
        wall_s, processor_s = time.monotonic(), time.process_time()
        await asyncio.sleep(LIVE_S - 5)
        share = (time.process_time() - processor_s) / (time.monotonic() - wall_s)
        assert not any(subject.monitor.totals()["alerts"] for subject in subjects)
        await ending

    run_loop(SubjectsLoop(), run())
    return share / SUBJECTS


def _ward_rows(url: str) -> Iterator[list[str]]:
    turns = [[_ward_s(url, "none"), *(_ward_s(url, *case) for case in WARD.values())] for _ in range(TURNS)]
    without_s, *others_s = np.median(turns, axis=0)
    for name, with_s in zip(WARD, others_s, strict=True):
        yield _row(name, without_s, with_s)


def ward(folder: Path) -> None:
    allow_many_files()
    with Mosquitto(folder) as broker:
        print_table([f"Each second of each of {SUBJECTS} subjects", *HEADER], _ward_rows(broker.url))


if __name__ == "__main__":
    run_named_parts(programs, ward)
