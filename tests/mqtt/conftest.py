import subprocess

import pytest

from tests.support.mosquitto import PROGRAM, Listener, Mosquitto
from tests.support.running import COMMAND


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
    processes = []

    def launch(*arguments):
        path = tmp_path / f"stdout-{len(processes)}"
        with path.open("w") as file:
            process = subprocess.Popen(
                [*COMMAND, *map(str, arguments)], cwd=tmp_path, stdout=file, stderr=subprocess.PIPE, text=True
            )
        process.output = lambda: path.read_text().rpartition("\n")[0]
        processes.append(process)
        return process

    yield launch
    for process in processes:
        process.kill()
        process.wait()
        process.stderr.close()
