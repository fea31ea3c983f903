"""A real Dask scheduler and its workers, each a process of its own, on 127.0.0.1 only."""

import json
import os
import subprocess
import sys
from pathlib import Path

from tests.support.mosquitto import wait_until

_LOCAL = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Cluster:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._processes: list[subprocess.Popen] = []
        self.workers: dict[str, subprocess.Popen] = {}

    def _start(self, *arguments: object, **environment: str) -> subprocess.Popen:
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"} | environment
        command = [sys.executable, "-m", "dask", *map(str, arguments), *_LOCAL]
        self._processes.append(
            subprocess.Popen(command, cwd=self._folder, env=environment, stderr=subprocess.DEVNULL)
        )
        return self._processes[-1]

    def __enter__(self) -> "Cluster":
        import distributed

        announced = self._folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", 0, "--scheduler-file", announced)
        try:
            wait_until(lambda: announced.exists() and announced.read_text().endswith("}"), 120)
            self.address = json.loads(announced.read_text())["address"]
            self.client = distributed.Client(self.address, set_as_default=False)
        except BaseException:
            self.scheduler.kill()
            raise
        return self

    def add_workers(self, *names: str, **environment: str) -> None:
        for name in names:
            options = "--no-nanny", "--nthreads", 1, "--name", name, "--local-directory", self._folder
            self.workers[name] = self._start("worker", self.address, *options, **environment)
        self._await_workers()

    def kill_worker(self, name: str) -> None:
        self.workers.pop(name).kill()
        self._await_workers()

    def _await_workers(self) -> None:
        wait_until(lambda: len(self.client.nthreads()) == len(self.workers), 120)

    def __exit__(self, *_: object) -> None:
        self.client.close()
        for process in self._processes:
            process.kill()
            process.wait()
