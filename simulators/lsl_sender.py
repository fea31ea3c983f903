"""Sends a simulated heart or its pressure as the common LSL bridges do: `python -m rtmonitor_simulators.lsl_sender`."""

import asyncio
import os
import random
import shlex
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click
import numpy as np

from rtmonitor.sources.liblsl import load_pylsl

from .lsl_loopback import confine_lsl
from .rehearsal import Wearer, accompany, rehearsal_options, rehearse


@dataclass(frozen=True)
class Style:
    """How one sender describes and sends its stream."""

    name: str
    type: str
    source_id: str
    rate_hz: float = 0.0
    channels: tuple[dict[str, str], ...] = ({},)
    ecg_channel: int | None = 0
    units_per_uv: float = 1.0
    burst: int = 1
    stamps_each_sample: bool = False
    """It pushes a burst one sample at a time, so that all get nearly the same stamp."""
    units_per_s: float = 0.0
    """Set for a sender of intervals."""
    pressure_channel: int | None = None


_ECG = {"name": "ECG", "unit": "microvolts", "type": "ECG"}
_PRESSURE = {"label": "Finger pressure", "unit": "mmHg", "type": "BloodPressure"}
_OPENSIGNALS = (
    {"label": "nSeq"},
    {"label": "EDA0", "sensor": "EDA", "unit": "uS"},
    {"label": "ECG1", "sensor": "ECG", "unit": "mV"},
)
STYLES = {
    "polar": Style("PolarBand", "ECG", "virtual", 130, (_ECG,), burst=73, stamps_each_sample=True),
    "polarble": Style(
        "Virtual H10_ecg", "ECG", "Virtual H10_ecg", 130, (_ECG,), burst=73, stamps_each_sample=True
    ),
    "rrstreamer": Style("RR Virtual H10", "Markers", "RR_markers_Virtual H10", units_per_s=1000),
    "hrband": Style("RR Virtual H9", "Markers", "RR_markers", units_per_s=1024),
    "openbci": Style("obci_eeg1", "EEG", "virtual", 250, ({},) * 8, ecg_channel=2, burst=10),
    "opensignals": Style(
        "OpenSignals", "C2:00:00:00:00:01", "virtual", 1000, _OPENSIGNALS, 2, 1e-3, burst=150
    ),
    "finger": Style(
        "FingerPressure", "BloodPressure", "virtual", 200, (_PRESSURE,), None, burst=20, pressure_channel=0
    ),
    "ecg-finger": Style("TiltLab", "Physio", "virtual", 250, (_ECG, _PRESSURE), burst=25, pressure_channel=1),
}


class VirtualSender:
    """`rate_hz` is the true rate, and each burst reaches the bridge up to `jitter_s` late.

    The public attributes are its faults, and may be changed while it runs.
    """

    def __init__(
        self, wearer: Wearer, style: Style, rate_hz: float | None = None, jitter_s: float = 0.0
    ) -> None:
        self.wearer, self.style = wearer, style
        self._rate_hz, self._jitter_s = rate_hz or style.rate_hz, jitter_s
        self._lsl = load_pylsl()
        self.to_lose = 0
        self.clock_error_s = 0.0
        self.stamps_own_delay = True
        """Whether the ECG's stamps are late when this computer is too busy to send on time."""
        self.come_back()

    def leave(self) -> None:
        self._outlets: list[Any] = []

    def come_back(self) -> None:
        styles = [self.style]
        if self.style.units_per_s:
            styles.append(replace(self.style, name="HR" + self.style.name[2:], source_id="HR_markers"))
        self._outlets = [self._outlet(style) for style in styles]

    async def run(self) -> None:
        try:
            await (self._send_intervals() if self.style.units_per_s else self._send_waves())
        finally:
            self.leave()

    def send(self, rows: list[list[float]], age_s: float = 0.0) -> None:
        if self.to_lose:
            self.to_lose -= 1
        elif self._outlets:
            offset_s = self.clock_error_s - age_s
            if self.style.stamps_each_sample or self.style.units_per_s:
                for row in rows:
                    self._outlets[0].push_sample(row, self._lsl.local_clock() + offset_s)
            else:
                self._outlets[0].push_chunk(rows, self._lsl.local_clock() + offset_s)

    def _outlet(self, style: Style) -> Any:
        value_format = "int32" if style.units_per_s else "float32"
        description = self._lsl.StreamInfo(
            style.name, style.type, len(style.channels), style.rate_hz, value_format, style.source_id
        )
        if any(style.channels):
            channels = description.desc().append_child("channels")
            for fields in style.channels:
                channel = channels.append_child("channel")
                for key, value in fields.items():
                    channel.append_child_value(key, value)
        return self._lsl.StreamOutlet(description)

    async def _send_waves(self) -> None:
        style, delays = self.style, random.Random(0)
        cuff = None if style.pressure_channel is None else self.wearer.finger_cuff(self._rate_hz)
        async for first in self.wearer.bursts(style.burst, self._rate_hz):
            rows = np.zeros((style.burst, len(style.channels)))
            if style.ecg_channel is not None:
                ecg_uv = self.wearer.ecg_uv(first, style.burst, self._rate_hz)
                rows[:, style.ecg_channel] = ecg_uv.astype(float) * style.units_per_uv
            if cuff:
                rows[:, style.pressure_channel] = cuff.mmhg(first, style.burst)
            delay_s, values = delays.uniform(0, self._jitter_s), rows.tolist()
            await asyncio.sleep(delay_s)
            due_s = (first + style.burst - 1) / self._rate_hz + delay_s
            self.send(values, 0.0 if self.stamps_own_delay else self.wearer.now_s() - due_s)

    async def _send_intervals(self) -> None:
        async for intervals_s in self.wearer.seconds():
            if intervals_s:
                self.send([[round(self.style.units_per_s * interval_s)] for interval_s in intervals_s])
                if self._outlets:
                    self._outlets[1].push_sample([round(60 / intervals_s[-1])])


def _command_for(style: str, is_in_step: bool) -> str:
    bus = os.environ.get("DBUS_SYSTEM_BUS_ADDRESS")
    if style == "finger" and is_in_step and bus:
        return (
            f"DBUS_SYSTEM_BUS_ADDRESS={shlex.quote(bus)} rtmonitor run ble: --with lsl:{STYLES[style].name}"
        )
    return "rtmonitor run lsl:" + {"openbci": " --channel 2", "hrband": " --unit 1/1024s"}.get(style, "")


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.option("--style", type=click.Choice(list(STYLES)), default="polar", show_default=True)
@click.option("--rate", "rate_hz", type=click.FloatRange(50, 4000), help="The wave's true rate, in Hz.")
@click.option("--network", is_flag=True, help="Announce the stream to the network, not only to this machine.")
@rehearsal_options
def main(
    style: str,
    rate_hz: float | None,
    network: bool,
    scenario: str,
    seed: int,
    drop_every_s: float | None,
    started_at_s: float | None,
) -> None:
    """Send a simulated heart over LSL until the scenario ends."""

    async def session() -> None:
        with tempfile.TemporaryDirectory(prefix="rtmonitor-") as folder:
            setting = "" if network else f"LSLAPICFG={shlex.quote(str(confine_lsl(Path(folder))))} "
            sender = VirtualSender(Wearer.of_scenario(scenario, seed, started_at_s), STYLES[style], rate_hz)
            click.echo(f"In another terminal:\n  {setting}{_command_for(style, started_at_s is not None)}")
            beside = asyncio.create_task(accompany(sender, drop_every_s))
            await sender.run()
            beside.cancel()

    rehearse(session())


if __name__ == "__main__":
    main()
