import itertools
from contextlib import ExitStack

import pytest

from tests.support.forked import Forked
from tests.support.mosquitto import PROGRAM, Listener, Mosquitto


@pytest.fixture(autouse=True)
def mosquitto_is_installed(need):
    need(PROGRAM, "mosquitto is not installed")


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as running:
        yield running


@pytest.fixture
def listener(broker):
    with Listener(broker.port) as listening:
        yield listening


@pytest.fixture
def start(tmp_path):
    """Starts a command in the background. `.output()` gives the whole lines that it has printed so far."""
    numbers = itertools.count()

    def launch(*arguments):
        path = tmp_path / f"stdout-{next(numbers)}"
        with path.open("w") as file:
            process = started.enter_context(Forked(*arguments, cwd=tmp_path, stdout=file))
        process.output = lambda: path.read_text().rpartition("\n")[0]
        return process

    with ExitStack() as started:
        yield launch
