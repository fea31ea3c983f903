"""The driver, through bleak's real Linux backend, against virtual straps. A test's cases run side by side."""

import asyncio

import pytest

pytest.importorskip("dbus_fast", reason="the virtual strap needs Linux")

from bleak import BleakClient

from rtmonitor.base.errors import DeviceError
from rtmonitor.base.inputs import DeviceStatus
from rtmonitor.base.signals import EcgChunk, RrChunk
from rtmonitor.config.settings import Config
from rtmonitor_simulators.bluez import BlueZ
from rtmonitor_simulators.strap import CONTROL, VirtualStrap
from tests.support.live import listening, source_for, until, wearer
from tests.support.straps import listening_to, on_straps, worn


async def refusal(text):
    with pytest.raises(DeviceError) as error:
        await source_for(text).prepare()
    return str(error.value)


def test_each_fault_of_the_host_has_its_own_remedy(bus, monkeypatch, tmp_path):
    async def with_bluez(has_adapter):
        async with BlueZ(bus, has_adapter=has_adapter) as bluez:
            if has_adapter:
                bluez.set_powered(False)
            return await refusal("ble:")

    assert "systemctl start bluetooth" in asyncio.run(refusal("ble:"))
    assert "no Bluetooth adapter" in asyncio.run(with_bluez(False))
    assert "bluetoothctl power on" in asyncio.run(with_bluez(True))
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/none")
    assert "no system D-Bus" in asyncio.run(refusal("ble:"))


def test_one_strap_is_taken_and_several_are_never_guessed_among(bus):
    async def run():
        first, second = VirtualStrap(wearer(), "h10", 1), VirtualStrap(wearer(), "h9", 2)
        async with worn(bus, first, second) as bluez:
            several, partial, unknown = await asyncio.gather(
                *map(refusal, ["ble:", "ble:virtual", "ble:Wahoo"])
            )
            for message in (several, partial, unknown):
                assert f"ble:{first.address}  Virtual H10 1" in message
                assert f"ble:{second.address}  Virtual H9 2" in message
            assert "no strap matches 'Wahoo'" in unknown
            named = source_for("ble:h9")
            await named.prepare()
            assert named.info.name == second.name
            assert "another subject's" in await refusal(f"ble:{second.address.lower()}")
            second.leave()
            async with listening("ble:") as heard:
                assert heard.source.info.name == first.name
                await heard.gets(EcgChunk)
                message = await refusal("ble:")
            assert "wet its electrodes" in message
            assert "already connected" in message and "name yours after ble:" in message
            assert not bluez.scanners

    asyncio.run(run())


def test_it_outlasts_the_host_and_returns_only_to_its_own_strap(bus, monkeypatch):
    monkeypatch.setattr("rtmonitor_drivers.ble.link.ECG_WATCHDOG_S", 3)

    async def run():
        mine, other = VirtualStrap(wearer(), "h10", 1), VirtualStrap(wearer(), "h10", 2)
        other.name, other.in_range = mine.name, False
        async with worn(bus, mine, other) as bluez, listening("ble:") as heard:
            await heard.gets(EcgChunk)
            other.come_back()
            mine.leave()
            await until(lambda: bluez.scanners)
            await asyncio.sleep(0.5)
            bluez.set_powered(False)
            await heard.says("Bluetooth is off")
            bluez.set_powered(True)
            mine.come_back()
            await heard.gets(EcgChunk)
            await bluez.stop()
            await heard.says("bluetoothd is not running")
            await bluez.start()
            await heard.gets(EcgChunk)
            assert heard.of(EcgChunk)[-1].end_s == pytest.approx(mine.wearer.now_s(), abs=4)
        assert heard.gaps == ["the strap disconnected", "the strap sent nothing for 3 s"]
        assert other.connections == 0

    asyncio.run(run())


def test_slow_straps_pairing_and_silent_hearts(bus, monkeypatch):
    monkeypatch.setattr("rtmonitor_drivers.ble.waiting.PROMPT_AFTER_S", 1)

    async def slow(strap):
        strap.discovery_s = 2
        async with listening_to(strap, connect_s=1) as heard:
            await heard.says("raise ble.connect_s")
        async with listening_to(strap) as heard:
            await heard.gets(EcgChunk)

    async def demands_pairing(strap):
        strap.needs_pairing = True
        async with listening_to(strap) as heard:
            await heard.gets(EcgChunk)
        assert (strap.is_paired, strap.connections) == (True, 1)

    async def prompts(strap):
        strap.needs_pairing, strap.prompt = True, asyncio.Event()
        async with listening_to(strap) as heard:
            await heard.says("accept the pairing request")
            await heard.gets(RrChunk, 6)
            assert "accept the pairing request" in heard.status.detail
            strap.prompt.set()
            await heard.gets(EcgChunk)
            assert (heard.status.kind, heard.status.detail, strap.connections) == ("ecg", "ECG", 1)

    async def unanswered(strap):
        strap.prompt = asyncio.Event()
        async with listening_to(strap, prompt_s=2) as heard:
            await heard.says("ECG could not start (no answer)")
            strap.prompt.set()

    async def falls_silent(strap):
        async with listening_to(strap) as heard:
            await heard.gets(RrChunk)
            strap.sends_intervals = False
            strap.drop_link()
            await heard.says("reports no beats: check the patient")
        assert not any("optical" in status.detail for status in heard.of(DeviceStatus))

    cases = [("h10", case) for case in (slow, demands_pairing, prompts, unanswered)]
    on_straps(bus, *cases, ("h9", falls_silent))
    assert Config().ble.connect_s >= 30


def test_a_pairing_prompt_outlasts_the_limit_that_bleak_sets_on_a_read_on_macos(bus, monkeypatch):
    """There a read raises TimeoutError after 20 s, and its answer may come later, as a notification."""
    read, given_up = BleakClient.read_gatt_char, []

    async def read_as_on_macos(client, uuid):
        try:
            async with asyncio.timeout(0.2):
                return await read(client, uuid)
        except TimeoutError:
            given_up.append(client.address)
            raise

    monkeypatch.setattr(BleakClient, "read_gatt_char", read_as_on_macos)

    async def answered_late(strap):
        strap.prompt = asyncio.Event()
        async with listening_to(strap) as heard:
            await heard.until(lambda: given_up.count(strap.address) >= 4)
            strap.prompt.set()
            await heard.gets(EcgChunk)
            strap.notify(CONTROL, strap.read(CONTROL))
            await heard.gets(EcgChunk)
            assert (heard.status.detail, strap.connections) == ("ECG", 1)

    async def unanswered(strap):
        strap.prompt = asyncio.Event()
        async with listening_to(strap, prompt_s=1) as heard:
            await heard.says("ECG could not start (no answer)")
            strap.prompt.set()

    on_straps(bus, ("h10", answered_late), ("h10", unanswered))


def test_a_permission_dialog_is_waited_for(bus, monkeypatch, caplog):
    monkeypatch.setattr("rtmonitor_drivers.ble.radio.ASKS_PERMISSION", True)
    monkeypatch.setattr("rtmonitor_drivers.ble.waiting.PROMPT_AFTER_S", 0.3)

    async def run():
        strap = VirtualStrap(wearer())
        async with worn(bus, strap) as bluez:
            bluez.permission = asyncio.Event()
            source = source_for(f"ble:{strap.address}", ble={"scan_s": 20})
            preparing = asyncio.create_task(source.prepare())
            await until(lambda: "allow this terminal to use Bluetooth" in caplog.text)
            bluez.permission.set()
            await preparing
            assert source.info.name == strap.name
            bluez.permission.clear()
            with pytest.raises(DeviceError, match="was not allowed within"):
                await source_for("ble:", ble={"prompt_s": 0.1, "adapter": "hci0"}).prepare()

    asyncio.run(run())
