"""What the virtual strap and the LSL sender share: a wearer in real time, and their command line."""

import asyncio
import signal
import sys
import time
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import suppress
from typing import Any

import click
import numpy as np

from rtmonitor.base.arrays import Floats, Samples
from rtmonitor.base.errors import InputError, RtmonitorError
from rtmonitor.base.text import clock_text, printable

from .pressure import FingerCuff
from .scenarios import SCENARIOS, beat_times_s


class Wearer:
    """A heart that beats at the given times, counted from this object's creation."""

    def __init__(self, beats_s: Floats, seed: int = 0, scenario: str = "rest") -> None:
        self.beats_s, self._seed, self._scenario = beats_s, seed, SCENARIOS[scenario]
        self.origin_s = time.monotonic()

    @classmethod
    def of_scenario(cls, scenario: str, seed: int, started_at_s: float | None = None) -> "Wearer":
        """Wearers with the same Unix time as `started_at_s` keep in step, whatever process each is in."""
        wearer = cls(beat_times_s(scenario, seed), seed, scenario)
        if started_at_s is not None:
            wearer.origin_s = time.monotonic() - (time.time() - started_at_s)
            if not 0 <= wearer.now_s() < wearer.beats_s[-1]:
                raise InputError(
                    f"--started-at must be a Unix time within the last {clock_text(wearer.beats_s[-1])}, "
                    f"which is how long '{scenario}' lasts; start the strap again, and use the time that it prints"
                )
        return wearer

    def now_s(self) -> float:
        return time.monotonic() - self.origin_s

    async def until(self, time_s: float) -> None:
        await asyncio.sleep(max(time_s - self.now_s(), 0))

    def ecg_uv(self, first_sample: int, count: int, rate_hz: float) -> Samples:
        return self._scenario.ecg_uv(self.beats_s, first_sample / rate_hz, count, rate_hz, self._seed)

    def finger_cuff(self, rate_hz: float) -> FingerCuff:
        # The last pulse needs a beat to end it.
        beats_s = [*self.beats_s.tolist(), self.beats_s[-1] + 1]
        return self._scenario.finger_cuff(rate_hz, self._seed, beats_s)

    async def give_cues(self) -> None:
        """A device sends no markers, so the operator is told when to set them."""
        markers = [(time_s, f"set the marker '{label}'") for time_s, label in self._scenario.markers]
        notes = [(time_s, f"write the note '{label}'") for time_s, label in self._scenario.notes]
        for time_s, cue in sorted(markers + notes):
            if time_s >= self.now_s():
                await self.until(time_s)
                click.echo(f"{clock_text(time_s)}  Now {cue}.")

    def intervals_s(self, after_s: float, until_s: float) -> list[float]:
        """The intervals that end in this span."""
        first, end = np.searchsorted(self.beats_s, (after_s, until_s), side="right")
        intervals_s: list[float] = np.diff(self.beats_s[max(first - 1, 0) : end]).tolist()
        return intervals_s

    async def bursts(self, size: int, rate_hz: float) -> AsyncIterator[int]:
        """Yields each burst's first sample number, at the time of its last sample."""
        first = int(self.now_s() * rate_hz)
        while (end_s := (first + size - 1) / rate_hz) < self.beats_s[-1]:
            await self.until(end_s)
            yield first
            first += size

    async def seconds(self) -> AsyncIterator[list[float]]:
        """Yields the intervals of each second as it ends."""
        for second in range(int(self.now_s()) + 1, int(self.beats_s[-1]) + 1):
            await self.until(second)
            yield self.intervals_s(second - 1, second)


def rehearsal_options(command: Callable[..., None]) -> Callable[..., None]:
    scenario = click.option(
        "--scenario", type=click.Choice(list(SCENARIOS)), default="tilt", show_default=True
    )
    seed = click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
    drop_every = click.option(
        "--drop-every",
        "drop_every_s",
        type=click.FloatRange(1),
        metavar="SECONDS",
        help="Vanish for 3 s after each such time.",
    )
    started_at = click.option(
        "--started-at",
        "started_at_s",
        type=float,
        metavar="UNIX_TIME",
        help="When the scenario began, to keep in step with another simulator.",
    )
    return scenario(seed(drop_every(started_at(command))))


async def come_and_go(device: Any, every_s: float | None) -> None:
    while every_s:
        await asyncio.sleep(every_s)
        device.leave()
        await asyncio.sleep(3)
        device.come_back()


async def accompany(device: Any, drop_every_s: float | None) -> None:
    """What goes on beside a device's sending."""
    await asyncio.gather(come_and_go(device, drop_every_s), device.wearer.give_cues())


def rehearse(session: Coroutine[Any, Any, None]) -> None:
    """Run until the scenario ends or the user stops it, cleaning up in either case."""
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with suppress(KeyboardInterrupt):
            asyncio.run(session)
    except RtmonitorError as error:
        click.echo(printable(f"rtmonitor: {error}"), err=True)
        sys.exit(2)
