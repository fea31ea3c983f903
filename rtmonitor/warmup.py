"""Loads every kernel, compiling it if need be, so that nothing stalls once a source is connected."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import numpy as np
from numba.core import event

from .config.settings import Config
from .events import Table
from .inputs import EcgChunk, Gap, RrChunk
from .monitor import Monitor
from .sinks.csv_rows import csv_rows

COMPILING = "Compiling the numerical code for this computer. This happens once and takes about 20 s."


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


def warm_up(configs: Iterable[Config], with_tables: bool = False) -> None:
    # Only these settings decide which kernels run.
    for config in {(c.narl, c.wolf, c.pointwise): c for c in configs}.values():
        monitor = Monitor(config)
        monitor.feed(RrChunk(800 + 30 * np.sin(np.arange(400) ** 1.1)))
        monitor.feed(Gap(monitor.time_s))
        monitor.feed(EcgChunk(np.arange(1000) % 200 == 100, 250, monitor.time_s))
        monitor.finish()
        if with_tables:
            csv_rows(Table(monitor.columns, np.zeros((1, len(monitor.columns)))))
