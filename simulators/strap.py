"""A virtual chest strap: `python -m rtmonitor_simulators.strap`. It shares no code with the driver."""

import asyncio
import itertools
import math
import time
from collections.abc import Iterator, Sequence

import click
from dbus_fast import DBusError

from .bluez import BlueZ, Peripheral, private_bus
from .rehearsal import Wearer, accompany, rehearsal_options, rehearse

MODELS = ("h10", "h9", "optical")
FRAME_SAMPLES = 73


def _standard(number: int) -> str:
    return f"{number:08x}-0000-1000-8000-00805f9b34fb"


def _polar(number: int) -> str:
    return f"fb005c8{number}-02e7-f387-1cad-8acd2d8df0c8"


MEASUREMENT, LOCATION, BATTERY = _standard(0x2A37), _standard(0x2A38), _standard(0x2A19)
CONTROL, DATA = _polar(1), _polar(2)
_START = bytes([2, 0, 0, 1, 130, 0, 1, 1, 14, 0])
_STOP = bytes([3, 0])
_BAD_PARAMETER, _ALREADY = 5, 6
_CHEST, _WRIST = 1, 2


def encode_measurement(
    bpm: int, rr_1024ths: Sequence[int], contact: bool | None = None, energy_kj: int | None = None
) -> bytes:
    flags = {None: 0, False: 0b100, True: 0b110}[contact]
    flags |= (bpm > 255) | (energy_kj is not None) << 3 | bool(rr_1024ths) << 4
    words = ([] if energy_kj is None else [energy_kj]) + list(rr_1024ths)
    rate = bpm.to_bytes(2 if bpm > 255 else 1, "little")
    return bytes([flags]) + rate + b"".join(word.to_bytes(2, "little") for word in words)


def encode_frame(last_sample_ns: int, microvolts: Sequence[int]) -> bytes:
    samples = b"".join(value.to_bytes(3, "little", signed=True) for value in microvolts)
    return b"\0" + last_sample_ns.to_bytes(8, "little") + b"\0" + samples


class VirtualStrap(Peripheral):
    """An `h10` has ECG and intervals, an `h9` intervals, and an `optical` sensor only a rate.

    The public attributes are its faults and its state, and may be changed while it runs.
    """

    def __init__(self, wearer: Wearer, model: str = "h10", number: int = 1, rate_hz: float = 130.0) -> None:
        services = {
            _standard(0x180D): {MEASUREMENT: ["notify"], LOCATION: ["read"]},
            _standard(0x180F): {BATTERY: ["read", "notify"]},
        }
        if model == "h10":
            services[_polar(0)] = {CONTROL: ["read", "write", "indicate"], DATA: ["notify"]}
        super().__init__(f"Virtual {model.upper()} {number}", f"C2:00:00:00:00:{number:02X}", services)
        self.wearer, self._model, self._rate_hz = wearer, model, rate_hz
        self.battery_pct = 80
        self.contact: bool | None = None if model == "h10" else True
        self.clock_ns = 599_616_000 * 10**9
        self.stamp_errors: Iterator[int] = itertools.repeat(0)
        """By how many frames each stamp is off. A real H10's can jump back and forth for hours."""
        self.frames_lost: Iterator[bool] = itertools.repeat(False)
        """For each frame, whether it never arrives."""
        self.refusal = 0
        """The status with which a start of the ECG is refused; 0 accepts it."""
        self.needs_pairing = False
        self.drops_on_ecg = False
        self.sends_intervals = model != "optical"
        self.ecg_on = False
        self.ecg_stops = 0
        self.to_lose = {MEASUREMENT: 0, DATA: 0}
        """How many of the next packets of each kind never arrive."""

    async def run(self) -> None:
        await asyncio.gather(self._send_measurements(), self._send_frames())

    def read(self, uuid: str) -> bytes:
        location = _WRIST if self._model == "optical" else _CHEST
        values = {BATTERY: [self.battery_pct], LOCATION: [location], CONTROL: [0x0F, 0b101] + [0] * 15}
        return bytes(values[uuid]) if uuid in values else super().read(uuid)

    def write(self, uuid: str, value: bytes) -> None:
        if self.needs_pairing and not self.is_paired:
            raise DBusError("org.bluez.Error.NotPermitted", "Not paired")
        if uuid != CONTROL or not {CONTROL, DATA} <= self.subscribed:
            super().write(uuid, value)
        loop = asyncio.get_running_loop()
        if value == _START and self.drops_on_ecg:
            loop.call_later(0.05, self.drop_link)
            return
        if value == _START:
            status = self.refusal or (_ALREADY if self.ecg_on else 0)
            self.ecg_on = not self.refusal
        elif value == _STOP:
            status = 0 if self.ecg_on else _ALREADY
            self.ecg_stops += self.ecg_on
            self.ecg_on = False
        else:
            status = _BAD_PARAMETER
        loop.call_soon(self.notify, CONTROL, bytes([0xF0, *value[:2], status, 0]))

    def stop_ecg_unasked(self) -> None:
        self.ecg_on = False
        self.notify(CONTROL, bytes([1, 0]))

    def link_ended(self) -> None:
        super().link_ended()
        self.ecg_on = False

    def send(self, uuid: str, packet: bytes) -> None:
        if self.to_lose[uuid]:
            self.to_lose[uuid] -= 1
        else:
            self.notify(uuid, packet)

    async def _send_measurements(self) -> None:
        bpm = 0
        async for intervals_s in self.wearer.seconds():
            bpm = round(60 / intervals_s[-1]) if intervals_s else bpm
            rr_1024ths = [min(round(1024 * s), 0xFFFF) for s in intervals_s if self.sends_intervals]
            self.send(MEASUREMENT, encode_measurement(bpm, rr_1024ths, self.contact))

    async def _send_frames(self) -> None:
        async for first in self.wearer.bursts(FRAME_SAMPLES, self._rate_hz):
            if self.ecg_on and not next(self.frames_lost):
                microvolts = self.wearer.ecg_uv(first, FRAME_SAMPLES, self._rate_hz).round().astype(int)
                last = first + FRAME_SAMPLES * (1 + next(self.stamp_errors)) - 1
                stamp_ns = self.clock_ns + round(last / self._rate_hz * 1e9)
                self.send(DATA, encode_frame(stamp_ns, microvolts.tolist()))


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.option("--model", type=click.Choice(MODELS), default="h10", show_default=True)
@click.option("--straps", type=click.IntRange(1, 50), default=1, show_default=True, help="How many.")
@click.option(
    "--rate", "rate_hz", type=click.FloatRange(128, 132), default=130.2, help="The ECG's true rate, in Hz."
)
@rehearsal_options
def main(
    model: str,
    straps: int,
    rate_hz: float,
    scenario: str,
    seed: int,
    drop_every_s: float | None,
    started_at_s: float | None,
) -> None:
    """Serve virtual straps on a private D-Bus until the scenario ends. No radio is used."""

    async def session() -> None:
        start_s = math.floor(time.time()) if started_at_s is None else started_at_s
        devices = [
            VirtualStrap(Wearer.of_scenario(scenario, seed + index, start_s), model, index + 1, rate_hz)
            for index in range(straps)
        ]
        with private_bus() as address:
            async with BlueZ(address, *devices):
                bus = f"DBUS_SYSTEM_BUS_ADDRESS={address}"
                click.echo(f"In another terminal:\n  {bus} rtmonitor run ble:")
                click.echo(
                    f"Or, to have its blood pressure too:\n  {bus} python -m {__package__}.lsl_sender --style finger "
                    f"--scenario {scenario} --seed {seed} --started-at {start_s}"
                )
                beside = asyncio.create_task(accompany(devices[0], drop_every_s))
                await asyncio.gather(*(device.run() for device in devices))
                beside.cancel()

    rehearse(session())


if __name__ == "__main__":
    main()
