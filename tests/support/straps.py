"""Virtual straps on a private bus. Import this only where dbus_fast is installed."""

import asyncio
from contextlib import asynccontextmanager

from rtmonitor_simulators.bluez import BlueZ
from rtmonitor_simulators.strap import VirtualStrap
from tests.support.live import listening, running, wearer


@asynccontextmanager
async def worn(bus, *straps):
    async with BlueZ(bus, *straps) as bluez, running(*(strap.run() for strap in straps)):
        yield bluez


def on_straps(bus, *cases):
    """Each case is (model, coroutine function of a strap). They also show that sources share the scan."""

    async def run():
        straps = [VirtualStrap(wearer(), model, index, 128.5) for index, (model, _) in enumerate(cases)]
        async with worn(bus, *straps):
            return await asyncio.gather(
                *(case(strap) for (_, case), strap in zip(cases, straps, strict=True))
            )

    return asyncio.run(run())


def listening_to(strap, **ble):
    return listening(f"ble:{strap.address}", ble={"scan_s": 20} | ble)
