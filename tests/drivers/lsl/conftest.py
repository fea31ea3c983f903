import pytest

from tests.support.live import confined_lsl


@pytest.fixture
def lsl(tmp_path_factory):
    """pylsl, confined to loopback."""
    from rtmonitor.sources.liblsl import load_pylsl

    with confined_lsl(tmp_path_factory.mktemp("lsl")):
        yield load_pylsl()
