"""Garmin FIT activities. Their `hrv` messages hold up to five intervals each, and no time; records hold the load.

Their breathing rate is only the watch's estimate, and is not read.
"""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import fitdecode
import numpy as np

from rtmonitor.base.arrays import Floats
from rtmonitor.base.errors import InputError
from rtmonitor.base.inputs import Input
from rtmonitor.base.signals import Series, Signal, held_in_order
from rtmonitor.sources import SourceOptions, StoredSource
from rtmonitor.sources.choosing.channel_info import ChannelInfo, Choice
from rtmonitor.sources.choosing.row_channels import add_row_channels
from rtmonitor.sources.dates import moment

from .base import FileSource
from .beside import with_further
from .intervals import IntervalFile
from .limits import MAX_DURATION_S, MAX_WORKOUT_BYTES, check_limit
from .opening import open_channels, with_first_values

_FORMAT = "Garmin FIT"
_FIT_EPOCH_S = 631_065_600
_INVALID_S = 65.535
_LOADS = {
    ChannelInfo("power", "W"): ("power", "Power"),  # The second is a running pod's developer field.
    ChannelInfo("speed", "m/s"): ("enhanced_speed", "speed"),
}
_BRIDGED_S = 5.0
"""A sensor that is silent for no longer than this has only lost a few packets."""


@dataclass
class _Activity:
    rr_s: list[float] = field(default_factory=list)
    clock_s: list[float] = field(default_factory=list)
    """For each interval; NaN where it is not known."""
    records: list[tuple[float, ...]] = field(default_factory=list)
    """The time, and each of the loads. A stop of the timer is a record whose loads are NaN."""
    _now_s: float = math.nan

    def add(self, message: fitdecode.FitDataMessage) -> None:
        if message.name == "hrv":
            found = message.get_value("time", fallback=None)
            for value in found if isinstance(found, tuple) else (found,):
                if value is not None and value != _INVALID_S:
                    self.rr_s.append(value)
                    # Only the first beat after a record is dated by it: records can be seconds apart.
                    self.clock_s.append(self._now_s)
                    self._now_s = math.nan
        elif message.name in ("record", "event"):
            values = {each.name: each.value for each in message.fields if each.value is not None}
            self._now_s = _FIT_EPOCH_S + (message.get_value("timestamp", fallback=None) or math.nan)
            stops = values.get("event") == "timer" and str(values.get("event_type")).startswith("stop")
            if (message.name == "record" or stops) and math.isfinite(self._now_s):
                self.records.append((self._now_s, *(_number(values, names) for names in _LOADS.values())))


def _number(values: dict[str, object], names: tuple[str, ...]) -> float:
    return next((value for value in map(values.get, names) if isinstance(value, int | float)), math.nan)


def _read_activity(path: Path) -> _Activity:
    check_limit(path.stat().st_size, MAX_WORKOUT_BYTES, "bytes")
    activity = _Activity()
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            fitdecode.FitReader(str(path), processor=None, check_crc=fitdecode.CrcCheck.RAISE) as reader,
        ):
            for frame in reader:
                if frame.frame_type == fitdecode.FIT_FRAME_DATA:
                    activity.add(frame)
    except OSError:
        raise
    except Exception as error:  # fitdecode lets assorted errors out of a damaged file
        problem = "truncated" if isinstance(error, fitdecode.FitEOFError) else "damaged"
        raise InputError(f"this FIT file is {problem}; copy it from the device again") from None
    return activity


class _Load(FileSource):
    """One of the `columns` of the records. `origin_s` is time 0 on their clock."""

    def __init__(
        self, path: Path, clock_s: Floats, columns: list[Floats], origin_s: float, index: int, signal: Signal
    ) -> None:
        super().__init__(path, _FORMAT, signal)
        self._time_s, self._values = held_in_order(clock_s - origin_s, -np.inf), columns[index]
        self.describe_channel(None, None)
        self.info.start, self.info.origin_s = moment(origin_s), origin_s
        self.info.duration_s = float(self._time_s[-1])
        check_limit(self.info.duration_s, MAX_DURATION_S, "seconds")

    def _read(self) -> Iterator[Input]:
        is_known = np.isfinite(self._values)
        next_known_s = np.minimum.accumulate(np.where(is_known, self._time_s, np.inf)[::-1])[::-1]
        is_kept = is_known | (next_known_s - self._time_s > _BRIDGED_S)
        yield Series(self._values[is_kept], self._time_s[is_kept], self.signal)


def open_fit(path: Path, options: SourceOptions) -> StoredSource:
    activity = _read_activity(path)
    clock_s, *loads = np.array(activity.records, np.float64).reshape(-1, 1 + len(_LOADS)).T
    held = {each: values for each, values in zip(_LOADS, loads, strict=True) if np.isfinite(values).any()}
    channels, open_load = list(held), partial(_Load, path, clock_s, list(held.values()))
    if options.is_further and channels:
        return open_channels(channels, options, partial(open_load, float(clock_s[0])))
    if not activity.rr_s:
        other_use = ", or add its load to another recording of the heart with --with" if channels else ""
        raise InputError(
            "this FIT file holds no intervals between beats, and its heart rates cannot replace them; "
            f"turn on 'Log HRV' on the device and wear a chest strap{other_use}"
        )
    source = IntervalFile(path, _FORMAT)
    source.set_intervals(np.array(activity.rr_s, np.float64), "s")
    source.set_clock(np.array(activity.clock_s), counts_from_start=False)
    source.info.start = moment(source.info.origin_s)
    open_one = partial(open_load, source.info.origin_s)
    channels = with_first_values(channels, open_one)
    return with_further(source, channels, add_row_channels(channels, options, Choice()), [], open_one)
