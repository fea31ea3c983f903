"""Compiles the kernels before they are needed, or loads them from the cache, by running a little made-up input.

The kernels for intervals serve every signal. Those for a kind of wave, "ecg" or "pressure", are compiled on request.
"""

import gc
import subprocess
import sys
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numba.core import event

from ..base.compiling import DECLARED, runs_from_cache
from ..base.events import Beats, Table
from ..base.signals import PULSE_WAVE, EcgChunk, RrChunk, Waveform
from ..config.settings import Config
from ..indices.registry import make_indices
from ..monitor.pipeline import Monitor
from ..monitor.wear import Wear
from ..outputs.csv_rows import csv_rows
from ..sources.kinds import SourceInfo
from ..sources.pressure_forms import is_pressure_wave

OnCompile = Callable[[float], None]
"""Takes the share that is done. It is never called when everything was cached."""
_INTERVALS_MS = 800 + 30 * np.sin(np.arange(400) ** 1.1)


def waves_of(info: SourceInfo) -> set[str]:
    """The kinds of wave that a source has promised."""
    has_pressure_wave = info.kind == "pressure" or any(map(is_pressure_wave, info.signals))
    return {
        wave for wave, is_there in (("ecg", info.kind == "ecg"), ("pressure", has_pressure_wave)) if is_there
    }


def _run_waves(waves: Collection[str]) -> None:
    """Each is long enough for a beat, which has kernels of its own."""
    if "ecg" in waves:
        Monitor().feed(EcgChunk(np.arange(1000) % 200 < 4, 250, 0))
    if "pressure" in waves:
        Monitor().feed(Waveform(95 + 20 * np.sin(np.arange(200) / 3), 20, 0, PULSE_WAVE))


def _run_intervals(config: Config, with_tables: bool) -> None:
    monitor = Monitor(config)
    monitor.feed(RrChunk(_INTERVALS_MS))
    monitor.finish()
    monitor.summary()  # A phase's figures have kernels of their own.
    if with_tables:
        row = np.zeros((1, len(monitor.columns)))
        csv_rows(Table(monitor.columns, row))
        Wear().add(Beats(monitor.columns, row))


class _Progress(event.Listener):  # type: ignore[misc]
    def __init__(self, on_compile: OnCompile, waves: Collection[str]) -> None:
        self._on_compile = on_compile
        # What the helper process gets to first does not count. With no wave to do, it gets further.
        helped = ("beats.ecg", "beats.pulse", "chaos", *(() if waves else ("indices",)))
        self._left = {name for name in DECLARED if not name.removeprefix("rtmonitor.").startswith(helped)}
        self._total = len(self._left)

    def on_start(self, _: object) -> None:
        pass

    def on_end(self, compiled: Any) -> None:
        function = compiled.data["dispatcher"].py_func
        self._left.discard(f"{function.__module__}.{function.__name__}")
        self._on_compile(1 - len(self._left) / self._total)


@contextmanager
def _helper_process(waves: Collection[str]) -> Iterator["subprocess.Popen[bytes] | None"]:
    """It runs `_help`, and so compiles into the cache. Whatever it fails to do is then done in this process."""
    try:
        helper = subprocess.Popen([sys.executable, "-P", "-m", __name__, *waves], stderr=subprocess.DEVNULL)
    except OSError:
        yield None
        return
    with helper:
        try:
            yield helper
        finally:
            helper.kill()


def _help(waves: Collection[str]) -> None:
    """It takes the indices in reverse, so the two processes meet in the middle.

    The waves come second. If the last index came after them, the first process would stand waiting for it.
    """
    gc.set_threshold(300_000)  # Frequent collections would slow the compiler.
    indices, flags = make_indices(Config()), np.zeros(len(_INTERVALS_MS), np.uint8)
    indices.pop().update(_INTERVALS_MS, flags)
    if "ecg" in waves:  # Without a monitor, which would begin with the first process's own kernels.
        from ..beats.ecg.detector import Detector

        Detector(250).feed(np.zeros(1, np.float32))
    if "pressure" in waves:
        from ..beats.pulse.detector import PulseDetector

        PulseDetector(20, Config().alarms.asystole_s, 1.0).feed(np.zeros(1, np.float32))
    for index in reversed(indices):
        index.update(_INTERVALS_MS, flags)


def warm_up(
    configs: Iterable[Config],
    with_tables: bool = False,
    on_compile: OnCompile = lambda _: None,
    waves: Collection[str] = ("ecg",),
) -> None:
    """Loads every kernel that a live run can need, so that nothing stalls once a source is connected."""
    # Only these settings decide which kernels run.
    distinct = {(each.narl, each.wolf, each.pointwise): each for each in configs}.values()

    def run_all() -> None:
        for config in distinct:
            _run_intervals(config, with_tables)
        _run_waves(waves)

    if not runs_from_cache(run_all):
        on_compile(0.0)
        with _helper_process(waves), event.install_listener("numba:compile", _Progress(on_compile, waves)):
            run_all()


def warm_up_if_cold(config: Config, waves: Collection[str], on_compile: OnCompile) -> None:
    """Work on a file may stall, so with a cache it loads only the kernels that it turns out to need."""

    def run_a_little() -> None:
        Monitor().feed(RrChunk(_INTERVALS_MS[:1]))
        _run_waves(waves)

    if not runs_from_cache(run_a_little):
        warm_up([config], True, on_compile, waves)


def warm_up_pressure() -> None:
    """For a source that turns out to have a pressure wave. On a thread, it lets the other sources' alarms go on."""
    _run_waves(["pressure"])


if __name__ == "__main__":
    _help(sys.argv[1:])
