"""`sim:SCENARIO?KEY=VALUE&...`: a simulated heart, with any pressure, load and respiration belt."""

import itertools
import math
from collections.abc import Iterator
from urllib.parse import parse_qsl

import numpy as np

from rtmonitor.base.errors import InputError
from rtmonitor.base.inputs import Gap, Input, Marker, end_of
from rtmonitor.base.pressure import MIN_PRESSURE_HZ
from rtmonitor.base.signals import MAX_RATE_HZ, PULSE_WAVE, EcgChunk, RrChunk, check_rate
from rtmonitor.sources import SourceInfo, SourceOptions, StoredSource
from rtmonitor.sources.choosing.channel_info import NONE
from rtmonitor.sources.kinds import HeartKind
from rtmonitor.sources.merging import Backlog

from .belt import BELT, belt_chunks
from .ecg import REACH_S
from .ergometer import POWER, bout_s, power_chunks
from .pressure_forms import PRESSURE_FORMS, PRESSURE_RATE_HZ, pressure_chunks, pressure_wave
from .scenario import Scenario
from .scenarios import scenario
from .wearer import NAME as WEARER
from .wearer import open_wearer

DEFAULT_RATE_HZ = 250.0
BLOCK_S = 20.0
# How often a strap in motion misses a beat, and how often it sees one too many.
STRAP_ERROR_SHARE = 0.15

_UNITS: dict[HeartKind, str] = {"ecg": "uV", "rr": "ms", "pressure": "mmHg"}
_KINDS: dict[str, HeartKind] = {kind: kind for kind in _UNITS}
_HAS_LOAD = {"steps": True, "none": False}
_HAS_BELT = {"wave": True, "none": False}


class Simulation(StoredSource):
    """`pressure` is one of PRESSURE_FORMS; by default a wave, if the scenario has a course of pressure.

    `custom` takes the place of the scenario of this name.
    """

    def __init__(
        self,
        name: str = "rest",
        kind: HeartKind = "ecg",
        seed: int = 0,
        rate_hz: float | None = None,
        duration_s: float | None = None,
        pressure: str | None = None,
        custom: Scenario | None = None,
        has_load: bool = True,
        has_belt: bool = False,
    ) -> None:
        self._scenario = custom or scenario(name)
        self._kind, self._seed = kind, seed
        self._rate_hz = rate_hz or (PRESSURE_RATE_HZ if kind == "pressure" else DEFAULT_RATE_HZ)
        self._duration_s = duration_s or self._scenario.duration_s
        usual_form = "wave" if self._scenario.pressure else "none"
        self._form = "none" if kind == "pressure" else pressure or usual_form
        self._has_belt = has_belt
        self._bout_s = bout_s(self._scenario) if has_load else None
        self.info = SourceInfo(
            f"sim-{name}" + (f"-{seed}" if seed else ""),
            f"simulated {name}",
            kind=kind,
            rate_hz=None if kind == "rr" else self._rate_hz,
            unit=_UNITS[kind],
            duration_s=self._duration_s,
            signals=[
                *PRESSURE_FORMS[self._form],
            ],
        )
        if self._bout_s:
            self.info.signals.append(POWER)
        if has_belt:
            self.info.signals.append(BELT)
        if kind == "pressure":
            self.info.take_beats_from_pressure()

    def read(self) -> Iterator[Input]:
        for labels, is_note in ((self._scenario.markers, False), (self._scenario.notes, True)):
            yield from (
                Marker(time_s, label, is_note) for time_s, label in labels if time_s < self._duration_s
            )
        further = [Backlog(pressure_chunks(self._scenario, self._seed, self._duration_s, self._form))]
        if self._bout_s:
            further.append(Backlog(power_chunks(*self._bout_s, self._duration_s)))
        if self._has_belt:
            further.append(Backlog(belt_chunks(self._scenario, self._seed, self._duration_s)))
        for item in self._heart():
            # The monitor never holds the heart back for another signal.
            yield from (due for backlog in further for due in backlog.until(end_of(item)))
            yield item
        yield from (rest for backlog in further for rest in backlog.until(math.inf))

    def _heart(self) -> Iterator[Input]:
        if self._kind == "pressure":
            yield from pressure_wave(self._scenario, self._seed, self._duration_s, self._rate_hz, PULSE_WAVE)
            return
        start_s = 0.0
        for lost_s, back_s in (*self._scenario.dropouts, (math.inf, math.inf)):
            end_s = min(lost_s, self._duration_s)
            yield from (self._ecg(start_s, end_s) if self._kind == "ecg" else self._intervals(start_s, end_s))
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
        last_s, batch = math.nan, 256 if self._form == "none" else 32
        while len(time_s := np.fromiter(itertools.islice(beats_in_range, batch), float)):
            luck = np.where(self._scenario.is_noisy(time_s), rng.random(len(time_s)), 0.5)
            extra_s = time_s[luck > 1 - STRAP_ERROR_SHARE] - 0.33
            time_s = np.sort(np.concatenate((time_s[luck >= STRAP_ERROR_SHARE], extra_s)))
            if len(time_s):
                yield RrChunk(np.diff(time_s, prepend=last_s) * 1000, time_s)
                last_s = time_s[-1]


def open_source(address: str, options: SourceOptions) -> StoredSource:
    name, _, query = address.partition("?")
    given = dict(parse_qsl(query, keep_blank_values=True))
    if name.lower() == WEARER:
        return open_wearer(given, options)
    try:
        kind = _KINDS[given.pop("kind", "ecg").lower()]
        form = given.pop("pressure").lower() if "pressure" in given else None
        has_load = _HAS_LOAD[given.pop("load", "steps").lower()]
        has_belt = _HAS_BELT[given.pop("belt", "none").lower()]
        seed = int(given.pop("seed", 0))
        rate_hz = float(given.pop("rate")) if "rate" in given else options.rate_hz
        duration_s = float(given.pop("duration", 0))
        if given or seed < 0 or not 0 <= duration_s < math.inf or form not in (None, *PRESSURE_FORMS):
            raise ValueError(query)
    except (KeyError, ValueError):
        raise InputError(
            f"cannot read '{query}'; a simulation takes kind=ecg|rr|pressure, pressure=wave|beats|cuff|none, "
            "load=steps|none, belt=wave|none, seed=N, rate=HZ and duration=SECONDS, as in 'sim:tilt?kind=rr&seed=3'"
        ) from None
    if kind == "pressure":
        _check_pressure_alone(form, rate_hz)
    elif rate_hz is not None:
        check_rate(rate_hz)
    has_load &= options.is_further or options.config.load.channel.casefold() != NONE
    has_belt &= options.is_further or options.config.breathing.channel.casefold() != NONE
    return Simulation(
        name.lower() or "rest", kind, seed, rate_hz, duration_s, form, has_load=has_load, has_belt=has_belt
    )


def _check_pressure_alone(form: str | None, rate_hz: float | None) -> None:
    if form not in (None, "wave"):
        raise InputError(f"kind=pressure takes its beats from a wave, so it cannot have pressure={form}")
    if rate_hz is not None and not MIN_PRESSURE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"a pressure rate of {rate_hz:g} Hz is outside {MIN_PRESSURE_HZ:g}-{MAX_RATE_HZ:g} Hz"
        )
