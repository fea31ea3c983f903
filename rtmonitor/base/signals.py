"""Named signals, and the chunks in which they come. Times are seconds from the start of the recording.

Whatever only carries a signal, as pacing, the recording and gateways do, needs no more than `Chunk`.
"""

from abc import abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, Samples
from .errors import InputError

MIN_RATE_HZ = 100.0
MAX_RATE_HZ = 20_000.0
# A device's true rate can lie a little outside its nominal one.
RATE_TOLERANCE = 0.05
_LOWEST_TRUE_HZ, _HIGHEST_TRUE_HZ = MIN_RATE_HZ * (1 - RATE_TOLERANCE), MAX_RATE_HZ * (1 + RATE_TOLERANCE)
MAX_TIME_S = 1e10
MAX_FURTHER_SIGNALS = 16
"""From one source."""
# A few values this small can be a device's glitch; so many are intervals in seconds.
_SECONDS_UNDER, _SECONDS_FROM_COUNT = 10.0, 16
_ROUNDING_SAMPLES = 1e-6

Role = Literal["ecg", "intervals", "pressure", "breathing", "load", "other"]
READ_ROLES = tuple(role for role in get_args(Role) if role not in ("ecg", "intervals", "other"))
"""Those of the further signals that change results."""


@dataclass(frozen=True, slots=True)
class Signal:
    """One thing that is measured of a subject. No two of a subject's signals share a name."""

    name: str
    role: Role = "other"
    unit: str = ""

    @property
    def is_further(self) -> bool:
        return self.name not in _MAIN_NAMES


ECG, INTERVALS = Signal("ecg", "ecg"), Signal("intervals", "intervals", "ms")
PULSE_WAVE = Signal("pulse_wave", "pressure", "mmHg")
"""Blood pressure, from a source that has nothing better to take the beats from."""
MAIN_SIGNALS = (ECG, INTERVALS, PULSE_WAVE)
"""The main source gives one of these at a time. Every other signal is a further one."""
_MAIN_NAMES = frozenset(signal.name for signal in MAIN_SIGNALS)


def is_ecg_rate(rate_hz: float | None) -> bool:
    return _LOWEST_TRUE_HZ <= (rate_hz or 0) <= _HIGHEST_TRUE_HZ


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


def check_time(time_s: float) -> None:
    if not abs(time_s) < MAX_TIME_S:
        raise InputError(f"{time_s} is not a time in seconds from the start of the recording")


def _check_further(signal: Signal) -> None:
    if not (signal.name and signal.is_further):
        raise InputError(f"a further signal needs a name of its own, and cannot be called '{signal.name}'")


def _are_in_order(time_s: Floats) -> bool:
    return bool((np.abs(time_s) < MAX_TIME_S).all() and not (time_s[1:] < time_s[:-1]).any())


def held_in_order(time_s: Floats, last_s: float) -> Floats:
    """A time that steps back, or is unknown, becomes the latest one before it."""
    return np.maximum.accumulate(np.fmax(time_s, last_s))


def _one_dimensional(values: ArrayLike, dtype: type, name: str) -> np.ndarray:
    # Kernels are compiled for one layout; any other would compile again in the middle of a test.
    if type(values) is np.ndarray and values.dtype == dtype and values.flags.carray:
        array = values
    else:
        with np.errstate(over="ignore"):
            array = np.require(values, dtype, ("C", "W", "A", "E"))
    if array.ndim != 1:
        raise InputError(f"{name} must be one-dimensional, not of shape {array.shape}")
    return array


class Chunk:
    """The next values of one signal. A chunk is shared by all who get it, so none may change it.

    It is no `ABC`, since every stage asks `isinstance` of every packet, and that is slow for one.
    """

    __slots__ = ()

    @property
    @abstractmethod
    def signal(self) -> Signal: ...

    @property
    @abstractmethod
    def count(self) -> int:
        """Of its values."""

    @property
    @abstractmethod
    def nbytes(self) -> int:
        """Of its values, and of their times if each has its own."""

    @property
    @abstractmethod
    def span_s(self) -> tuple[float, float] | None:
        """Its start and end. None for a series that is empty or has no times."""

    @abstractmethod
    def count_until(self, time_s: float) -> int:
        """How many of its values have been measured by this time."""

    @abstractmethod
    def part(self, first: int, stop: int) -> "Chunk":
        """The values that a slice with these bounds would give."""

    @abstractmethod
    def shifted(self, offset_s: float) -> "Chunk":
        """The same values, so much later."""


@dataclass(slots=True, eq=False, init=False)
class Waveform(Chunk):
    """Evenly spaced samples; sample i was taken at `start_s + i / rate_hz`. NaN is a missing one.

    The rate may drift from chunk to chunk. A chunk that starts later than the last one ended implies a gap.
    """

    samples: Samples
    rate_hz: float
    start_s: float
    signal: Signal = field(init=False)

    def __init__(self, samples: ArrayLike, rate_hz: float, start_s: float, signal: Signal) -> None:
        if signal != PULSE_WAVE:
            _check_further(signal)
        if not 0 < rate_hz < float("inf"):
            raise InputError(f"{rate_hz:g} Hz is not a sampling rate, in the signal '{signal.name}'")
        self._fill(samples, rate_hz, start_s, signal)

    def _fill(self, samples: ArrayLike, rate_hz: float, start_s: float, signal: Signal) -> None:
        check_time(start_s)
        self.samples = _one_dimensional(samples, np.float32, "samples")
        self.rate_hz = float(rate_hz)
        self.start_s = float(start_s)
        self.signal = signal

    def _alike(self, samples: Samples, start_s: float) -> "Waveform":
        other = object.__new__(type(self))
        other._fill(samples, self.rate_hz, start_s, self.signal)
        return other

    @property
    def end_s(self) -> float:
        return self.start_s + len(self.samples) / self.rate_hz

    @property
    def count(self) -> int:
        return len(self.samples)

    @property
    def nbytes(self) -> int:
        return self.samples.nbytes

    @property
    def span_s(self) -> tuple[float, float]:
        return self.start_s, self.end_s

    def count_until(self, time_s: float) -> int:
        return int(min(max((time_s - self.start_s) * self.rate_hz + _ROUNDING_SAMPLES, 0), self.count))

    def part(self, first: int, stop: int) -> "Waveform":
        return self._alike(self.samples[first:stop], self.start_s + first / self.rate_hz)

    def shifted(self, offset_s: float) -> "Waveform":
        return self._alike(self.samples, self.start_s + offset_s)


class EcgChunk(Waveform):
    """Samples of one lead, in any unit; sample i was taken at `start_s + i / rate_hz`. NaN is a missing one.

    The rate may drift from chunk to chunk. A chunk that starts later than the last one ended implies a gap.
    """

    __slots__ = ()

    def __init__(self, samples: ArrayLike, rate_hz: float, start_s: float) -> None:
        check_rate(rate_hz)
        self._fill(samples, rate_hz, start_s, ECG)


def waveform(samples: ArrayLike, rate_hz: float, start_s: float, signal: Signal) -> Waveform:
    """For a source that gives the heart's ECG and further waveforms alike."""
    return (
        EcgChunk(samples, rate_hz, start_s) if signal is ECG else Waveform(samples, rate_hz, start_s, signal)
    )


@dataclass(slots=True, eq=False, init=False)
class Series(Chunk):
    """Values that each have their own time, such as a cuff's readings. NaN is an unknown one."""

    values: Floats
    time_s: Floats
    signal: Signal = field()

    def __init__(self, values: ArrayLike, time_s: ArrayLike, signal: Signal) -> None:
        _check_further(signal)
        self.values = _one_dimensional(values, np.float64, "values")
        self.time_s = _one_dimensional(time_s, np.float64, "time_s")
        self.signal = signal
        if len(self.values) != len(self.time_s) or not _are_in_order(self.time_s):
            raise InputError(f"each value of '{signal.name}' needs a finite time, and they must be in order")

    @property
    def count(self) -> int:
        return len(self.values)

    @property
    def nbytes(self) -> int:
        return 2 * self.values.nbytes

    @property
    def span_s(self) -> tuple[float, float] | None:
        return _span_s(self.time_s)

    def count_until(self, time_s: float) -> int:
        return int(self.time_s.searchsorted(time_s, side="right"))

    def part(self, first: int, stop: int) -> "Series":
        return Series(self.values[first:stop], self.time_s[first:stop], self.signal)

    def shifted(self, offset_s: float) -> "Series":
        return Series(self.values, self.time_s + offset_s, self.signal)


@dataclass(slots=True, eq=False, init=False)
class RrChunk(Chunk):
    """Beats, each given by the interval that ends at it.

    Without `time_s` the monitor sums the intervals. With it, an interval may be NaN: a beat whose
    predecessor is unknown, such as the first of a recording or the first after a gap.
    """

    rr_ms: Floats
    time_s: Floats | None
    signal: ClassVar[Signal] = INTERVALS

    def __init__(self, rr_ms: ArrayLike, time_s: ArrayLike | None = None) -> None:
        intervals = _one_dimensional(rr_ms, np.float64, "rr_ms")
        times = None if time_s is None else _one_dimensional(time_s, np.float64, "time_s")
        usable = (intervals > 0) & (intervals < MAX_TIME_S)
        if times is not None:
            if len(times) != len(intervals):
                raise InputError(f"{len(intervals)} intervals came with {len(times)} beat times")
            if not _are_in_order(times):
                raise InputError("beat times must be finite and in order")
            usable |= np.isnan(intervals)
        if not usable.all():
            raise InputError(f"{intervals[~usable][0]} ms is not an interval between two beats")
        refuse_seconds(intervals)
        self.rr_ms = intervals
        self.time_s = times

    @property
    def count(self) -> int:
        return len(self.rr_ms)

    @property
    def nbytes(self) -> int:
        return self.rr_ms.nbytes * (1 if self.time_s is None else 2)

    @property
    def span_s(self) -> tuple[float, float] | None:
        return None if self.time_s is None else _span_s(self.time_s)

    def count_until(self, time_s: float) -> int:
        return self.count if self.time_s is None else int(self.time_s.searchsorted(time_s, side="right"))

    def part(self, first: int, stop: int) -> "RrChunk":
        return RrChunk(self.rr_ms[first:stop], None if self.time_s is None else self.time_s[first:stop])

    def shifted(self, offset_s: float) -> "RrChunk":
        return self if self.time_s is None else RrChunk(self.rr_ms, self.time_s + offset_s)


def _span_s(time_s: Floats) -> tuple[float, float] | None:
    return (float(time_s[0]), float(time_s[-1])) if len(time_s) else None


def sum_intervals(start_s: float, rr_ms: Floats) -> Floats:
    """Beat times. The sum runs on from `start_s`, so it rounds alike wherever the series is cut."""
    return np.cumsum(np.concatenate(([start_s], rr_ms / 1000)))[1:]
