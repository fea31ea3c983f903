import shutil

import pytest


@pytest.fixture
def bus(need, monkeypatch):
    """A private bus that stands in for the system's, here and in child processes."""
    need(shutil.which("dbus-daemon"), "dbus-daemon is not installed")
    from rtmonitor_simulators.bluez import private_bus

    with private_bus() as address:
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", address)
        yield address
