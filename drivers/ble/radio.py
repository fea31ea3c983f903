"""Finds straps. BlueZ allows a program one scan at a time, so all the sources of a loop share one."""

import asyncio
import logging
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary, WeakValueDictionary

from bleak import BleakAdapter, BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData
from bleak.exc import BleakBluetoothNotAvailableError, BleakDBusError
from bleak.exc import BleakBluetoothNotAvailableReason as Reason

from rtmonitor.base.errors import DeviceError
from rtmonitor.config.devices import BleSettings

from .packets import HEART_RATE_SERVICE
from .waiting import CALL_TIMEOUT_S, in_time, wait_at_most, with_prompt

# A scan dies silently with its adapter or daemon, so it is started afresh this often.
SCAN_ROUND_S = 3.0
RETRY_S = 0.5
ASKS_PERMISSION = sys.platform == "darwin"
"""At its first use of Bluetooth, a program waits there until a dialog is answered."""
ALLOW_IT = (
    "allow this terminal to use Bluetooth, in the dialog or under Privacy & Security in System Settings"
)

_DENIED = "this program may not use Bluetooth; allow it in the privacy settings, or join the bluetooth group"
_UNAVAILABLE = {
    Reason.NO_BLUETOOTH: "there is no Bluetooth adapter; plug one in, or pass it through to this machine",
    Reason.NO_BLE_CENTRAL_ROLE: "the Bluetooth adapter lacks Low Energy; use one of version 4.0 or later",
    Reason.POWERED_OFF: "Bluetooth is off; switch it on (`rfkill unblock bluetooth; bluetoothctl power on`)",
    Reason.DENIED_BY_USER: _DENIED,
    Reason.DENIED_BY_SYSTEM: _DENIED,
    Reason.DENIED_BY_UNKNOWN: _DENIED,
}
_NO_DAEMON = "bluetoothd is not running; install BlueZ and start it (`sudo systemctl start bluetooth`)"
_DBUS_ERRORS = {
    "ServiceUnknown": _NO_DAEMON,
    "NameHasNoOwner": _NO_DAEMON,
    "NoSuchUnit": _NO_DAEMON,
    "TimedOut": _NO_DAEMON,
    "AccessDenied": _DENIED,
    "NotReady": _UNAVAILABLE[Reason.POWERED_OFF],
}


def explain(error: Exception) -> str:
    """The cause of a failure in bleak, and its remedy where one is known."""
    if isinstance(error, BleakBluetoothNotAvailableError) and error.reason in _UNAVAILABLE:
        return _UNAVAILABLE[error.reason]
    if isinstance(error, BleakDBusError) and (known := _DBUS_ERRORS.get(error.dbus_error.split(".")[-1])):
        return known
    if isinstance(error, FileNotFoundError | ConnectionRefusedError):
        return "there is no system D-Bus to reach Bluetooth by; start dbus, or mount /run/dbus in a container"
    if isinstance(error, TimeoutError):
        return "Bluetooth did not answer in time; switch it off and on"
    return f"Bluetooth failed: {str(error) or type(error).__name__}"


@dataclass(frozen=True)
class Strap:
    device: BLEDevice
    name: str
    rssi_dbm: int | None
    """None for a strap that this computer is connected to already, and so does not advertise."""

    @property
    def address(self) -> str:
        return self.device.address


@dataclass(eq=False)
class _Listener:
    straps: dict[str, Strap] = field(default_factory=dict)
    problem: str = ""
    news: asyncio.Event = field(default_factory=asyncio.Event)


class Radio:
    def __init__(self, settings: BleSettings) -> None:
        self.bluez: Any = {"adapter": settings.adapter} if settings.adapter else {}
        self._prompt_s = settings.prompt_s
        self._awaits_permission = ASKS_PERMISSION
        self.users: WeakValueDictionary[str, Any] = WeakValueDictionary()
        """The source that has chosen each address."""
        self._listeners: set[_Listener] = set()
        self._scanning: asyncio.Task[None] | None = None
        self._turn = asyncio.Lock()
        self._unwanted = asyncio.Event()

    async def find(self, duration_s: float, address: str = "") -> list[Strap]:
        """Every strap heard in that time, or until the one with this address is. Raises DeviceError."""
        if self._awaits_permission:
            await self._await_permission()
        async with self._listening() as heard:
            with suppress(TimeoutError):
                async with asyncio.timeout(duration_s):
                    while not heard.problem and address.upper() not in heard.straps:
                        await heard.news.wait()
                        heard.news.clear()
        if heard.problem:
            raise DeviceError(heard.problem)
        return list((await self._connected() | heard.straps).values())

    async def _await_permission(self) -> None:
        def announce() -> None:
            logging.getLogger(__name__).warning("Waiting for you to %s.", ALLOW_IT)

        async with self._turn:
            if not self._awaits_permission:
                return
            try:
                scanner = BleakScanner(bluez=self.bluez)
                await with_prompt(scanner.start(), self._prompt_s, announce)
                await in_time(scanner.stop())
            except TimeoutError:
                raise DeviceError(
                    f"Bluetooth was not allowed within {self._prompt_s:g} s; {ALLOW_IT}"
                ) from None
            except Exception as error:
                raise DeviceError(explain(error)) from error
            self._awaits_permission = False

    async def _connected(self) -> dict[str, Strap]:
        """A link outlives a program that was killed, and its strap stays silent."""
        try:
            async with asyncio.timeout(CALL_TIMEOUT_S):
                adapter = await BleakAdapter.get(bluez=self.bluez)
                devices = await adapter.get_connected_devices([HEART_RATE_SERVICE])
        except NotImplementedError:
            return {}
        except Exception as error:
            raise DeviceError(explain(error)) from error
        return {each.address.upper(): Strap(each, each.name or each.address, None) for each in devices}

    @asynccontextmanager
    async def _listening(self) -> AsyncIterator[_Listener]:
        listener = _Listener()
        self._listeners.add(listener)
        if self._scanning is None:
            self._scanning = asyncio.create_task(self._scan())
        try:
            yield listener
        finally:
            self._listeners.remove(listener)
            if not self._listeners:
                scanning, self._scanning = self._scanning, None
                self._unwanted.set()
                await asyncio.wait([scanning])

    async def _scan(self) -> None:
        async with self._turn:
            while self._scanning is asyncio.current_task():
                self._unwanted.clear()
                try:
                    await self._scan_once()
                except Exception as error:  # bleak lets through the errors of each system's own library.
                    for listener in self._listeners:
                        listener.problem = explain(error)
                        listener.news.set()
                    await wait_at_most(RETRY_S, self._unwanted)

    async def _scan_once(self) -> None:
        scanner = BleakScanner(self._heard, [HEART_RATE_SERVICE], bluez=self.bluez)
        await in_time(scanner.start())
        try:
            await wait_at_most(SCAN_ROUND_S, self._unwanted)
        finally:
            # A scan that has died cannot be stopped; the next start tells why.
            with suppress(Exception):
                await in_time(scanner.stop())

    def _heard(self, device: BLEDevice, advertisement: AdvertisementData) -> None:
        # BlueZ reports any change to a device that it remembers, but only a heard one has a strength.
        if isinstance(device.details, dict) and "RSSI" not in advertisement.platform_data[1]:
            return
        strap = Strap(device, advertisement.local_name or device.name or device.address, advertisement.rssi)
        for listener in self._listeners:
            listener.straps[device.address.upper()] = strap
            listener.news.set()


_radios: WeakKeyDictionary[asyncio.AbstractEventLoop, WeakValueDictionary[str, Radio]] = WeakKeyDictionary()


def shared_radio(settings: BleSettings) -> Radio:
    radios = _radios.setdefault(asyncio.get_running_loop(), WeakValueDictionary())
    return radios.setdefault(settings.adapter, Radio(settings))
