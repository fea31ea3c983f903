"""Loads every kernel, compiling it if need be, so that nothing stalls once a source is connected."""

import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress

import numpy as np
from numba.core import event

from .beats.ecg.detector import Detector
from .config.settings import Config
from .events import Table
from .inputs import RrChunk
from .monitor import Monitor
from .sinks.csv_rows import csv_rows

COMPILING = "Compiling the numerical code for this computer. This happens once and takes up to half a minute."


class _FirstCompile(event.Listener):  # type: ignore[misc]
    def __init__(self, announce: Callable[[str], None]) -> None:
        self._announce: Callable[[str], None] | None = announce

    def on_start(self, _: object) -> None:
        if self._announce:
            self._announce(COMPILING)
            self._announce = None

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def announcing_compiles(announce: Callable[[str], None]) -> Iterator[None]:
    with event.install_listener("numba:compile", _FirstCompile(announce)):
        yield


def _warm_up_detector() -> None:
    Detector(250).feed(np.zeros(1, np.float32))


def warm_up(configs: Iterable[Config], with_tables: bool = False) -> None:
    helpers: list[subprocess.Popen[bytes]] = []

    def share_the_work(_: str) -> None:
        """The detector is a third of a first compile, so another core does it meanwhile, into the cache."""
        with suppress(OSError):
            helpers.append(
                subprocess.Popen([sys.executable, "-P", "-m", __name__], stderr=subprocess.DEVNULL)
            )

    try:
        with announcing_compiles(share_the_work):
            # Only these settings decide which kernels run.
            for config in {(c.narl, c.wolf, c.pointwise): c for c in configs}.values():
                monitor = Monitor(config)
                monitor.feed(RrChunk(800 + 30 * np.sin(np.arange(400) ** 1.1)))
                monitor.finish()
                if with_tables:
                    csv_rows(Table(monitor.columns, np.zeros((1, len(monitor.columns)))))
        for helper in helpers:
            helper.wait()
    finally:
        for helper in helpers:
            helper.kill()
    _warm_up_detector()


if __name__ == "__main__":
    _warm_up_detector()
