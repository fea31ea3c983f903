"""`sim:wearer?start=TIME&zone=ZONE&days=N&seed=N`: a strap that is worn day and night, and sends intervals."""

import math
from collections.abc import Iterator
from datetime import UTC, date, datetime, time

import numpy as np

from rtmonitor.base.errors import InputError
from rtmonitor.base.inputs import DeviceStatus, Gap, Input, Tick
from rtmonitor.base.signals import RrChunk
from rtmonitor.sources import SourceInfo, SourceOptions, StoredSource
from rtmonitor.sources.clocks import is_plausible
from rtmonitor.sources.dates import DAY_S
from rtmonitor.sources.wall_time import clock_of, parse_start, set_clock
from rtmonitor.sources.zones import computer_zone, zone_named

from .life import HOUR_S, Life

NAME = "wearer"
DEFAULT_DAYS, MOST_DAYS = 14.0, 1000.0
_WORN = DeviceStatus("connected", "a simulated strap", contact=True, kind="rr")


class WearerSimulation(StoredSource):
    """With the same seed and zone, a later `start` goes on with the same life."""

    def __init__(self, start: datetime, days: float, seed: int = 0, zone: str | None = None) -> None:
        self._duration_s = days * DAY_S
        name = f"sim-{NAME}" + (f"-{seed}" if seed else "")
        self.info = SourceInfo(name, f"simulated {NAME}", "rr", unit="ms", duration_s=self._duration_s)
        self.info.time_zone = zone
        set_clock(self.info, "", computer_zone(), start)
        clock = clock_of(self.info)
        assert clock and clock.start.tzinfo
        self.info.start, self.info.is_zone_assumed = clock.start, False
        self.life, self.start_s = Life(seed, clock.start.tzinfo), clock.start.timestamp()

    def read(self) -> Iterator[Input]:
        from_s = 0.0
        for absence in self.life.absences(self.start_s, self.start_s + self._duration_s):
            lost_s = max(absence.start_s - self.start_s, 0.0)
            yield from self._worn(from_s, lost_s)
            yield from (Gap(lost_s, absence.reason), DeviceStatus("reconnecting", absence.reason))
            from_s = min(absence.end_s - self.start_s, self._duration_s)
            yield from map(Tick, [*np.arange(lost_s + HOUR_S, from_s, HOUR_S), from_s])
        yield from self._worn(from_s, self._duration_s)
        yield Tick(self._duration_s)

    def _worn(self, from_s: float, until_s: float) -> Iterator[Input]:
        if until_s <= from_s:
            return
        yield _WORN
        last_s = math.nan
        for time_s in self.life.beats(self.start_s + from_s, self.start_s + until_s):
            if len(time_s := time_s + from_s):
                yield RrChunk(np.diff(time_s, prepend=last_s) * 1000, time_s)
                last_s = time_s[-1]


def _start(text: str | None) -> datetime:
    if text is None:
        return datetime.now(UTC).replace(microsecond=0)
    # In a query, the plus of an offset has become a space.
    start: date = parse_start(text.replace(" ", "+") if "T" in text else text)
    start = start if isinstance(start, datetime) else datetime.combine(start, time.min)
    if not is_plausible(start):
        raise InputError(f"a simulated wearer cannot start as early as {start:%Y}")
    return start


def open_wearer(given: dict[str, str], options: SourceOptions) -> WearerSimulation:
    start, zone = _start(given.pop("start", None)), given.pop("zone", options.config.tables.time_zone)
    if zone and not zone_named(zone):
        raise InputError(f"there is no time zone '{zone}'; name one such as Europe/Berlin")
    try:
        days, seed = float(given.pop("days", DEFAULT_DAYS)), int(given.pop("seed", 0))
        if given or seed < 0 or not 0 < days <= MOST_DAYS:
            raise ValueError
    except ValueError:
        raise InputError(
            f"a simulated wearer takes start=TIME, zone=ZONE, days=N (up to {MOST_DAYS:.0f}) and seed=N, "
            "as in 'sim:wearer?start=2027-03-20T09:00&zone=Europe/Berlin&days=3'"
        ) from None
    return WearerSimulation(start, days, seed, zone or None)
