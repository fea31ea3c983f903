"""--with: further sources for one subject, on the main source's time axis.

A gateway's input cannot be joined, so --with is given at the gateway. The streams of one XDF file keep their places
against its heart signal.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC
from typing import TypeVar

from ..base.errors import InputError
from ..base.inputs import Input, end_of
from ..base.pressure import mmhg_per_unit
from ..base.signals import PULSE_WAVE, Chunk, Signal
from ..base.text import clock_text
from .choosing.row_channels import ROW_ROLES
from .clocks import seconds_between, start_of
from .dates import DAY_S
from .drivers import open_source, open_stored
from .guest import Guest
from .kinds import LiveAlerts, Source, SourceInfo, SourceOptions, StoredSource
from .merging import Backlog, accompanied
from .refusals import OptionNeeded
from .wall_time import local_start, of_day_s, set_clock

Opened = TypeVar("Opened")


def _time_of_day_s(info: SourceInfo) -> float | None:
    """At its start, by the clock on the wall."""
    if not (start := local_start(info)):
        return info.start_of_day_s or None  # Headers give 0:00:00 for an unknown time.
    return of_day_s(start.astimezone() if start.tzinfo is UTC else start)


def _offset_by_time_of_day_s(main: SourceInfo, further: SourceInfo) -> float:
    """Without a date, it starts on the day that brings it closest to the main source."""
    main_s, own_s = _time_of_day_s(main), _time_of_day_s(further)
    if main_s is None or own_s is None:
        return 0.0
    later_s = (own_s - main_s) % DAY_S
    after_end_s = later_s - (main.duration_s or 0.0)
    if 0 < after_end_s < DAY_S - later_s and main.duration_s:
        raise InputError(
            f"by their clocks, {further.name} ({clock_text(own_s)}) starts after {main.name} "
            f"({clock_text(main_s)}) has ended; check that they are of one test, and that both clocks were set"
        )
    return later_s if after_end_s < DAY_S - later_s else later_s - DAY_S


def offset_s(main: SourceInfo, further: SourceInfo) -> float:
    """When a further file starts on the main one's axis: by their clocks if both have one, and otherwise at 0."""
    main_start, own_start = local_start(main), local_start(further)
    if not (main_start and own_start):
        return _offset_by_time_of_day_s(main, further)
    later_s = seconds_between(main_start, own_start)
    if later_s > (main.duration_s or later_s) or -later_s > (further.duration_s or -later_s):
        raise InputError(
            f"by their clocks, {further.name} ({own_start:%Y-%m-%d %H:%M:%S}) does not overlap {main.name} "
            f"({main_start:%Y-%m-%d %H:%M:%S}); check that they are of one test, and that both clocks were set"
        )
    return later_s


def _start_s(main: SourceInfo, further: StoredSource) -> float:
    """Like `offset_s`. But two tables whose times both start below zero are taken to share one clock."""
    if main.origin_s >= 0 or further.info.origin_s or further.info.start:
        return offset_s(main, further.info)
    if (next((start_of(item) for item in further.read() if isinstance(item, Chunk)), None) or 0.0) < 0:
        return -main.origin_s
    further.info.warn(
        f"its time 0 is put at the start of the main source, whose own times read {main.origin_s:.3f} s"
    )
    return 0.0


def _duplicates(main: StoredSource, further: StoredSource) -> list[Signal]:
    """If a file is joined to itself: the pressure, load and breathing that it gives as the main source already."""
    is_same = main.files and further.files and main.files[0].resolve() == further.files[0].resolve()
    if not is_same:
        return []
    main.info.unused = []  # The further source carries them, or names them itself.
    pressures = [each for each in (PULSE_WAVE, *further.info.signals) if each.role == "pressure"]
    has_pressure = main.info.kind == "pressure" or any(map(mmhg_per_unit, main.info.signals))
    given = {each.role for each in main.info.signals if each.role in ROW_ROLES}
    others = [each for each in further.info.signals if each.role in given]
    return pressures + others if has_pressure else others


class Joined(StoredSource):
    """A stored source with further ones. It lasts as long as the main one."""

    def __init__(self, main: StoredSource, further: Sequence[StoredSource]) -> None:
        self.info, self.recorded_settings = main.info, main.recorded_settings
        self.files = [*main.files, *(file for source in further for file in source.files)]
        self._main, self.identity = main, main.identity
        self._further = [
            (source, Guest(main.info, source.info, _duplicates(main, source)), _start_s(main.info, source))
            for source in further
        ]
        for _, guest, later_s in self._further:
            guest.announce()
            guest.pass_on_warnings()
            if later_s:
                guest.warn(f"by the two clocks it starts at {later_s:+,.3f} s")

    def live_alerts(self) -> LiveAlerts | None:
        return self._main.live_alerts()

    def read(self) -> Iterator[Input]:
        backlogs = [Backlog(guest.adopt_stored(source, later_s)) for source, guest, later_s in self._further]
        end_s = 0.0
        for item in accompanied(self._main.read(), backlogs):
            end_s = max(end_s, end_of(item))
            yield item
        for backlog, (_, guest, _) in zip(backlogs, self._further, strict=True):
            if backlog.outlasts(end_s):
                guest.warn(f"what lies after the end of the main source, at {clock_text(end_s)}, is left out")


def _open(opener: Callable[[str, SourceOptions], Opened], text: str, options: SourceOptions) -> Opened:
    try:
        return opener(
            text, SourceOptions(config=options.config, is_further=True, local_zone=options.local_zone)
        )
    except OptionNeeded as error:
        raise InputError(
            f"{error}. Those options apply only to the main source; for --with, save it as a table with a time_s column"
        ) from None


def open_further(texts: Sequence[str], options: SourceOptions) -> list[Source]:
    return [_open(open_source, text, options) for text in texts]


def join_stored(main: StoredSource, texts: Sequence[str], options: SourceOptions) -> StoredSource:
    """A further file that names no zone is in that of the main source."""
    options = replace(options, local_zone=main.info.time_zone) if main.info.start else options
    further = [_open(open_stored, text, options) for text in texts]
    for source in further:
        set_clock(source.info, options.config.tables.time_zone, options.local_zone)
    return Joined(main, further) if further else main
