import pytest

from tests.drivers.live import confined_lsl


@pytest.fixture
def lsl(tmp_path_factory):
    """pylsl, confined to loopback."""
    from rtmonitor.liblsl import load_pylsl

    with confined_lsl(tmp_path_factory.mktemp("lsl")):
        yield load_pylsl()
