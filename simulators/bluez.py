"""Enough of BlueZ, on a private D-Bus, for bleak's Linux backend to scan, connect and subscribe."""

import asyncio
import shutil
import subprocess
import tempfile
from collections.abc import Coroutine, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from dbus_fast import DBusError, Message, MessageType, Variant
from dbus_fast.aio import MessageBus

from rtmonitor.base.errors import DeviceError

ADAPTER = "/org/bluez/hci0"
ADVERTISING_S = 0.1
MTU = 232
_BUS_CONFIG = """<busconfig>
  <listen>unix:path={socket}</listen>
  <auth>EXTERNAL</auth>
  <policy context="default"><allow send_destination="*"/><allow receive_sender="*"/><allow own="*"/></policy>
</busconfig>"""
_SIGNATURES = {bool: "b", int: "n", str: "s", bytes: "ay", list: "as"}


@contextmanager
def private_bus() -> Iterator[str]:
    """Runs a bus that only this user can reach, and gives the value for DBUS_SYSTEM_BUS_ADDRESS."""
    if not shutil.which("dbus-daemon"):
        raise DeviceError("the virtual strap needs Linux and dbus-daemon; try `sudo apt install dbus-daemon`")
    with tempfile.TemporaryDirectory(prefix="rtmonitor-") as folder:
        config, socket = Path(folder, "bus.conf"), Path(folder, "bus")
        config.write_text(_BUS_CONFIG.format(socket=socket))
        command = ["dbus-daemon", f"--config-file={config}", "--nofork", "--nosyslog", "--print-address"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as daemon:
            try:
                if not (daemon.stdout and daemon.stdout.readline()):
                    raise DeviceError(
                        f"dbus-daemon could not listen in {folder}; set TMPDIR to a short, writable path"
                    )
                yield f"unix:path={socket}"
            finally:
                daemon.terminate()


class Peripheral:
    """A device as the radio sees it. `services` maps each UUID to its characteristics' UUIDs and flags."""

    def __init__(self, name: str, address: str, services: dict[str, dict[str, list[str]]]) -> None:
        self.name, self.address, self.services = name, address, services
        self.path = f"{ADAPTER}/dev_{address.replace(':', '_')}"
        self.in_range = True
        self.connected = False
        self.connections = 0
        self.subscribed: set[str] = set()
        self.host: BlueZ | None = None
        self.discovery_s = 0.0
        """How long it takes to list its services."""
        self.is_paired = False
        self.accepts_pairing = True
        self.prompt: asyncio.Event | None = None
        """Pairing, and each read or write, waits for this as for a person."""

    def read(self, uuid: str) -> bytes:
        raise DBusError("org.bluez.Error.NotPermitted", "Read not permitted")

    def write(self, uuid: str, value: bytes) -> None:
        raise DBusError("org.bluez.Error.NotPermitted", "Write not permitted")

    def link_ended(self) -> None:
        self.connected = False
        self.subscribed.clear()

    def notify(self, uuid: str, value: bytes) -> None:
        if self.host and uuid in self.subscribed:
            self.host.set_value(self, uuid, value)

    def drop_link(self) -> None:
        if self.host:
            self.host.disconnect(self)

    def leave(self) -> None:
        self.in_range = False
        self.drop_link()

    def come_back(self) -> None:
        self.in_range = True


class BlueZ:
    """The daemon. It may be stopped without a word, as in a crash, and started again."""

    def __init__(self, bus_address: str, *peripherals: Peripheral, has_adapter: bool = True) -> None:
        self._bus_address, self._peripherals, self._has_adapter = bus_address, peripherals, has_adapter
        self._objects: dict[str, tuple[str, dict[str, Variant]]] = {}
        self._characteristics: dict[tuple[str, str], str] = {}
        self.scanners: set[str] = set()
        self.permission: asyncio.Event | None = None
        """A scan waits for this, as on macOS it waits for a dialog."""
        self._held: set[asyncio.Task[None]] = set()

    async def __aenter__(self) -> "BlueZ":
        await self.start()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.stop()

    async def start(self) -> None:
        self._bus = await MessageBus(bus_address=self._bus_address).connect()
        self._bus.add_message_handler(self._answer)
        await self._bus.request_name("org.bluez")
        if self._has_adapter:
            self._add(ADAPTER, "Adapter1", Address="00:00:00:00:00:01", Powered=True, Roles=["central"])
        for peripheral in self._peripherals:
            peripheral.host = self
        self._advertising = asyncio.create_task(self._advertise())

    async def stop(self) -> None:
        for task in (self._advertising, *self._held):
            task.cancel()
        for peripheral in self._peripherals:
            peripheral.host = None
            peripheral.link_ended()
        self._objects.clear()
        self.scanners.clear()
        self._bus.disconnect()
        with suppress(OSError, EOFError):
            await self._bus.wait_for_disconnect()  # type: ignore[no-untyped-call]

    def set_powered(self, powered: bool) -> None:
        self._change(ADAPTER, Powered=powered)
        if not powered:
            self.scanners.clear()
            for peripheral in self._peripherals:
                self.disconnect(peripheral)

    def set_value(self, peripheral: Peripheral, uuid: str, value: bytes) -> None:
        self._change(self._characteristics[peripheral.path, uuid], Value=value)

    def disconnect(self, peripheral: Peripheral) -> None:
        if peripheral.connected:
            peripheral.link_ended()
            self._change(peripheral.path, ServicesResolved=False, Connected=False)
            for path in sorted(self._objects, reverse=True):
                if path.startswith(peripheral.path + "/"):
                    interface, _ = self._objects.pop(path)
                    self._signal("/", "ObjectManager", "InterfacesRemoved", "oas", [path, [interface]])

    def _connect(self, peripheral: Peripheral) -> None:
        if not peripheral.in_range:
            raise DBusError("org.bluez.Error.Failed", "Software caused connection abort")
        peripheral.connected = True
        peripheral.connections += 1
        self._change(peripheral.path, Connected=True)
        if peripheral.discovery_s:
            self._hold(self._resolve_later(peripheral, peripheral.connections))
        else:
            self._resolve(peripheral)

    def _hold(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work)
        self._held.add(task)
        task.add_done_callback(self._held.discard)

    async def _resolve_later(self, peripheral: Peripheral, connection: int) -> None:
        await asyncio.sleep(peripheral.discovery_s)
        if peripheral.connected and peripheral.connections == connection:
            self._resolve(peripheral)

    def _resolve(self, peripheral: Peripheral) -> None:
        handle = 0
        for service_uuid, characteristics in peripheral.services.items():
            handle += 1
            service = f"{peripheral.path}/service{handle:04x}"
            self._add(service, "GattService1", UUID=service_uuid, Device=Variant("o", peripheral.path))
            for uuid, flags in characteristics.items():
                handle += 1
                path = self._characteristics[peripheral.path, uuid] = f"{service}/char{handle:04x}"
                owner, mtu = Variant("o", service), Variant("q", MTU)
                self._add(path, "GattCharacteristic1", UUID=uuid, Service=owner, Flags=flags, MTU=mtu)
        self._change(peripheral.path, ServicesResolved=True)

    async def _advertise(self) -> None:
        while True:
            await asyncio.sleep(ADVERTISING_S)
            for peripheral in self._peripherals:
                if self.scanners and peripheral.in_range and not peripheral.connected:
                    if peripheral.path not in self._objects:
                        self._discover(peripheral)
                    self._change(peripheral.path, RSSI=-60)

    def _discover(self, peripheral: Peripheral) -> None:
        self._add(
            peripheral.path,
            "Device1",
            Address=peripheral.address,
            Name=peripheral.name,
            Alias=peripheral.name,
            Adapter=Variant("o", ADAPTER),
            UUIDs=list(peripheral.services),
            Paired=False,
            Connected=False,
            ServicesResolved=False,
        )

    def _answer(self, call: Message) -> Message | bool | None:
        if call.message_type != MessageType.METHOD_CALL:
            return None
        prompt = self.permission if call.member == "StartDiscovery" else None
        if call.member in ("Pair", "ReadValue", "WriteValue"):
            prompt = self._peripheral_at(call.path or "").prompt
        if prompt and not prompt.is_set():
            self._hold(self._reply_after(prompt, call))
            return True
        return self._reply(call)

    async def _reply_after(self, prompt: asyncio.Event, call: Message) -> None:
        await prompt.wait()
        self._bus.send(self._reply(call))

    def _peripheral_at(self, path: str) -> Peripheral:
        return next(each for each in self._peripherals if path.startswith(each.path))

    def _reply(self, call: Message) -> Message:
        if call.member == "GetManagedObjects":
            objects = {path: {interface: values} for path, (interface, values) in self._objects.items()}
            return Message.new_method_return(call, "a{oa{sa{sv}}}", [objects])
        try:
            if call.path not in self._objects:
                raise DBusError("org.freedesktop.DBus.Error.UnknownObject", "No such object")
            value = self._call_adapter(call) if call.path == ADAPTER else self._call_device(call)
        except DBusError as error:
            return Message.new_error(call, error.type, error.text)
        return Message.new_method_return(call, *(() if value is None else ("ay", [value])))

    def _call_adapter(self, call: Message) -> bytes | None:
        if not self._objects[ADAPTER][1]["Powered"].value:
            raise DBusError("org.bluez.Error.NotReady", "Resource Not Ready")
        caller = call.sender or ""
        if call.member == "StartDiscovery":
            if caller in self.scanners:
                raise DBusError("org.bluez.Error.InProgress", "Operation already in progress")
            self.scanners.add(caller)
        elif call.member == "StopDiscovery":
            if caller not in self.scanners:
                raise DBusError("org.bluez.Error.Failed", "No discovery started")
            self.scanners.remove(caller)
        return None

    def _call_device(self, call: Message) -> bytes | None:
        path = call.path or ""
        peripheral = self._peripheral_at(path)
        uuid = self._objects[path][1].get("UUID", Variant("s", "")).value
        match call.member:
            case "Connect":
                self._connect(peripheral)
            case "Disconnect":
                self.disconnect(peripheral)
            case "Pair":
                if not peripheral.accepts_pairing:
                    raise DBusError("org.bluez.Error.AuthenticationRejected", "Authentication Rejected")
                peripheral.is_paired = True
                self._change(path, Paired=True)
            case "Set":
                self._change(path, **{call.body[1]: call.body[2]})
            case "StartNotify":
                peripheral.subscribed.add(uuid)
            case "StopNotify":
                peripheral.subscribed.discard(uuid)
            case "ReadValue":
                value = peripheral.read(uuid)
                self.set_value(peripheral, uuid, value)
                return value
            case "WriteValue":
                peripheral.write(uuid, bytes(call.body[0]))
            case _:
                raise DBusError("org.freedesktop.DBus.Error.UnknownMethod", f"{call.member} is not simulated")
        return None

    def _add(self, path: str, interface: str, **properties: Any) -> None:
        interface, values = f"org.bluez.{interface}", _variants(properties)
        self._objects[path] = interface, values
        self._signal("/", "ObjectManager", "InterfacesAdded", "oa{sa{sv}}", [path, {interface: values}])

    def _change(self, path: str, **properties: Any) -> None:
        interface, values = self._objects[path]
        values.update(changed := _variants(properties))
        self._signal(path, "Properties", "PropertiesChanged", "sa{sv}as", [interface, changed, []])

    def _signal(self, path: str, interface: str, member: str, signature: str, body: list[Any]) -> None:
        self._bus.send(Message.new_signal(path, f"org.freedesktop.DBus.{interface}", member, signature, body))


def _variants(properties: dict[str, Any]) -> dict[str, Variant]:
    return {
        name: value if isinstance(value, Variant) else Variant(_SIGNATURES[type(value)], value)
        for name, value in properties.items()
    }
