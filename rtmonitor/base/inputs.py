"""What a monitor is fed. Times are seconds from the start of the recording, on the source's own clock."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, Samples
from .errors import InputError

MIN_RATE_HZ = 100.0
MAX_RATE_HZ = 20_000.0
# A device's true rate can lie a little outside its nominal one.
RATE_TOLERANCE = 0.05
MAX_TIME_S = 1e10
# A few values this small can be a device's glitch; so many are intervals in seconds.
_SECONDS_UNDER, _SECONDS_FROM_COUNT = 10.0, 16

SourceState = Literal[
    "searching", "connecting", "connected", "reconnecting", "stalled", "replaying", "ended", "failed"
]
"""A stalled source cannot say what time it is, and its data may yet come: `signal_lost`, but no gap."""
STALLED_STATES, OFFLINE_STATES = ("stalled", "failed"), ("ended", "failed")


def is_ecg_rate(rate_hz: float | None) -> bool:
    return MIN_RATE_HZ * (1 - RATE_TOLERANCE) <= (rate_hz or 0) <= MAX_RATE_HZ * (1 + RATE_TOLERANCE)


def check_rate(rate_hz: float) -> None:
    if not is_ecg_rate(rate_hz):
        raise InputError(
            f"an ECG rate of {rate_hz:g} Hz is outside {MIN_RATE_HZ:g}-{MAX_RATE_HZ:g} Hz; "
            "record or resample it at a rate within that range"
        )


def refuse_seconds(rr_ms: Floats) -> None:
    if len(rr_ms) >= _SECONDS_FROM_COUNT and np.mean((rr_ms > 0.1) & (rr_ms < _SECONDS_UNDER)) > 0.95:
        raise InputError(
            f"intervals of about {np.nanmedian(rr_ms):.3g} ms are too short for a heart, and look like seconds; "
            "multiply them by 1,000, or give the unit as s"
        )


def _check_time(time_s: float) -> None:
    if not abs(time_s) < MAX_TIME_S:
        raise InputError(f"{time_s} is not a time in seconds from the start of the recording")


def _series(values: ArrayLike, dtype: type, name: str) -> np.ndarray:
    # Kernels are compiled for one layout; any other would compile again in the middle of a test.
    if type(values) is np.ndarray and values.dtype == dtype and values.flags.carray:
        array = values
    else:
        with np.errstate(over="ignore"):
            array = np.require(values, dtype, ("C", "W", "A", "E"))
    if array.ndim != 1:
        raise InputError(f"{name} must be one-dimensional, not of shape {array.shape}")
    return array


@dataclass(frozen=True, slots=True, eq=False, init=False)
class EcgChunk:
    """Samples of one lead, in any unit; sample i was taken at `start_s + i / rate_hz`. NaN is a missing one.

    The rate may drift from chunk to chunk. A chunk that starts later than the last one ended implies a gap.
    """

    samples: Samples
    rate_hz: float
    start_s: float

    def __init__(self, samples: ArrayLike, rate_hz: float, start_s: float) -> None:
        check_rate(rate_hz)
        _check_time(start_s)
        object.__setattr__(self, "samples", _series(samples, np.float32, "samples"))
        object.__setattr__(self, "rate_hz", float(rate_hz))
        object.__setattr__(self, "start_s", float(start_s))

    @property
    def end_s(self) -> float:
        return self.start_s + len(self.samples) / self.rate_hz


@dataclass(frozen=True, slots=True, eq=False, init=False)
class RrChunk:
    """Beats, each given by the interval that ends at it.

    Without `time_s` the monitor sums the intervals. With it, an interval may be NaN: a beat whose
    predecessor is unknown, such as the first of a recording or the first after a gap.
    """

    rr_ms: Floats
    time_s: Floats | None

    def __init__(self, rr_ms: ArrayLike, time_s: ArrayLike | None = None) -> None:
        intervals = _series(rr_ms, np.float64, "rr_ms")
        times = None if time_s is None else _series(time_s, np.float64, "time_s")
        usable = (intervals > 0) & (intervals < MAX_TIME_S)
        if times is not None:
            if len(times) != len(intervals):
                raise InputError(f"{len(intervals)} intervals came with {len(times)} beat times")
            if not (np.abs(times) < MAX_TIME_S).all() or (times[1:] < times[:-1]).any():
                raise InputError("beat times must be finite and in order")
            usable |= np.isnan(intervals)
        if not usable.all():
            raise InputError(f"{intervals[~usable][0]} ms is not an interval between two beats")
        refuse_seconds(intervals)
        object.__setattr__(self, "rr_ms", intervals)
        object.__setattr__(self, "time_s", times)


@dataclass(frozen=True, slots=True)
class Timed:
    time_s: float

    def __post_init__(self) -> None:
        _check_time(self.time_s)
        object.__setattr__(self, "time_s", float(self.time_s))


@dataclass(frozen=True, slots=True)
class Gap(Timed):
    """Data is known to be missing from `time_s` until the next chunk."""

    reason: str = "no data"


@dataclass(frozen=True, slots=True)
class Tick(Timed):
    """The clock has reached `time_s` with no new data. This is how silence raises an alarm."""


@dataclass(frozen=True, slots=True)
class Marker(Timed):
    """Starts a phase, unless it is only a note. One fed ahead of its time waits for it."""

    label: str
    is_note: bool = False


@dataclass(frozen=True, slots=True)
class Acknowledge(Timed):
    """The operator has seen the alarms that are showing."""

    by: str = ""
    """Where it came from, if not from the monitor's own keyboard."""


@dataclass(frozen=True, slots=True)
class DeviceStatus:
    """The whole present state of the source. `detail` is shown to the operator as it is."""

    state: SourceState
    detail: str = ""
    battery_pct: int | None = None
    contact: bool | None = None
    kind: Literal["ecg", "rr"] | None = None
    """What it is about to send. Unless that is ECG, silence while connected raises asystole."""


@dataclass(frozen=True, slots=True)
class OutputStatus:
    """An output has failed or recovered. It is not recorded, since a replay has outputs of its own."""

    name: str
    ok: bool
    detail: str = ""
    alarm: str = "output_down"
    """The technical alarm that a failure raises."""


Input = EcgChunk | RrChunk | Gap | Tick | Marker | Acknowledge | DeviceStatus | OutputStatus


def end_of(item: Input) -> float:
    """The time up to which this input carries a stream; 0 for one that carries it nowhere."""
    if isinstance(item, EcgChunk):
        return item.end_s
    if isinstance(item, RrChunk) and item.time_s is not None and len(item.time_s):
        return float(item.time_s[-1])
    return item.time_s if isinstance(item, Tick | Gap) else 0.0
