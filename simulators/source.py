"""`sim:SCENARIO?kind=ecg|rr&seed=N&rate=HZ&duration=SECONDS`."""

import itertools
import math
from collections.abc import Iterator
from urllib.parse import parse_qsl

import numpy as np

from rtmonitor.base.errors import InputError
from rtmonitor.base.inputs import Gap, Input, Marker
from rtmonitor.base.signals import EcgChunk, RrChunk, check_rate
from rtmonitor.sources import SourceInfo, SourceOptions, StoredSource

from .ecg import REACH_S
from .scenarios import scenario

DEFAULT_RATE_HZ = 250.0
BLOCK_S = 20.0
# How often a strap in motion misses a beat, and how often it sees one too many.
STRAP_ERROR_SHARE = 0.15


class Simulation(StoredSource):
    def __init__(
        self,
        name: str = "rest",
        is_ecg: bool = True,
        seed: int = 0,
        rate_hz: float = DEFAULT_RATE_HZ,
        duration_s: float | None = None,
    ) -> None:
        self._scenario = scenario(name)
        self._seed, self._rate_hz = seed, rate_hz
        self._duration_s = duration_s or self._scenario.duration_s
        self.info = SourceInfo(
            f"sim-{name}" + (f"-{seed}" if seed else ""),
            f"simulated {name}",
            kind="ecg" if is_ecg else "rr",
            rate_hz=rate_hz if is_ecg else None,
            unit="uV" if is_ecg else "ms",
            duration_s=self._duration_s,
        )

    def read(self) -> Iterator[Input]:
        yield from (
            Marker(time_s, label) for time_s, label in self._scenario.markers if time_s < self._duration_s
        )
        start_s = 0.0
        for lost_s, back_s in (*self._scenario.dropouts, (math.inf, math.inf)):
            end_s = min(lost_s, self._duration_s)
            yield from (
                self._ecg(start_s, end_s) if self.info.kind == "ecg" else self._intervals(start_s, end_s)
            )
            if lost_s >= self._duration_s:
                return
            yield Gap(lost_s, "the simulated strap is out of range")
            start_s = back_s

    def _ecg(self, start_s: float, end_s: float) -> Iterator[EcgChunk]:
        coming = self._scenario.beats(self._seed)
        beats_s = [next(coming)]
        total, block = round((end_s - start_s) * self._rate_hz), round(BLOCK_S * self._rate_hz)
        for first in range(0, total, block):
            block_s, count = start_s + first / self._rate_hz, min(block, total - first)
            while beats_s[-1] < block_s + BLOCK_S + REACH_S:
                beats_s.append(next(coming))
            # One beat more than can be seen is kept: its successor's shape depends on the interval.
            del beats_s[: max(int(np.searchsorted(beats_s, block_s - REACH_S)) - 1, 0)]
            samples = self._scenario.ecg_uv(np.array(beats_s), block_s, count, self._rate_hz, self._seed)
            yield EcgChunk(samples, self._rate_hz, block_s)

    def _intervals(self, start_s: float, end_s: float) -> Iterator[RrChunk]:
        rng = np.random.default_rng([self._seed, 5])
        beats = itertools.takewhile(lambda time_s: time_s < end_s, self._scenario.beats(self._seed))
        beats_in_range = itertools.dropwhile(lambda time_s: time_s < start_s, beats)
        last_s = math.nan
        while len(time_s := np.fromiter(itertools.islice(beats_in_range, 256), float)):
            luck = np.where(self._scenario.is_noisy(time_s), rng.random(len(time_s)), 0.5)
            extra_s = time_s[luck > 1 - STRAP_ERROR_SHARE] - 0.33
            time_s = np.sort(np.concatenate((time_s[luck >= STRAP_ERROR_SHARE], extra_s)))
            if len(time_s):
                yield RrChunk(np.diff(time_s, prepend=last_s) * 1000, time_s)
                last_s = time_s[-1]


def open_source(address: str, options: SourceOptions) -> Simulation:
    name, _, query = address.partition("?")
    given = dict(parse_qsl(query, keep_blank_values=True))
    try:
        is_ecg = {"ecg": True, "rr": False}[given.pop("kind", "ecg").lower()]
        seed = int(given.pop("seed", 0))
        rate_hz = float(given.pop("rate", options.rate_hz or DEFAULT_RATE_HZ))
        duration_s = float(given.pop("duration", 0))
        if given or seed < 0 or not 0 <= duration_s < math.inf:
            raise ValueError(query)
    except (KeyError, ValueError):
        raise InputError(
            f"cannot read '{query}'; a simulation takes kind=ecg|rr, seed=N, rate=HZ and duration=SECONDS, "
            "as in 'sim:tilt?kind=rr&seed=3'"
        ) from None
    check_rate(rate_hz)
    return Simulation(name.lower() or "rest", is_ecg, seed, rate_hz, duration_s)
