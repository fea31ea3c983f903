"""Turns channels of a stream into further signals: for --with, beside the heart's channel, or in its place."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtmonitor.base.arrays import Floats
from rtmonitor.base.inputs import Gap, Input
from rtmonitor.base.signals import Series, Signal, held_in_order
from rtmonitor.sources.choosing.channel_info import MIN_WAVEFORM_HZ
from rtmonitor.sources.load_forms import in_usual_unit
from rtmonitor.sources.pressure_forms import HeldReadings, as_pulse_wave

from ..live.feed import Feed
from ..live.timeline import Timeline
from .heart import ECG_WATCHDOG_S
from .inlet import CLOCK_JUMPED, ClockedReceiver, Receiver
from .sample_clock import SampleClock
from .streams import Stream


class _Channels(ABC):
    watchdog_s: float

    @abstractmethod
    def add(self, values: NDArray[Any], stamps_s: Floats) -> list[Input]: ...

    @abstractmethod
    def cut(self, reason: str, now_s: float) -> list[Input]: ...


class _Waveforms(_Channels):
    watchdog_s = ECG_WATCHDOG_S

    def __init__(self, signals: dict[int, Signal], nominal_hz: float) -> None:
        self._clocks = {index: SampleClock(Timeline(signal), nominal_hz) for index, signal in signals.items()}
        self._readings = HeldReadings()

    def _converted(self, parts: Iterable[Iterable[Input]]) -> list[Input]:
        return [self._readings.convert(item) for items in parts for item in items]

    def add(self, values: NDArray[Any], stamps_s: Floats) -> list[Input]:
        with np.errstate(over="ignore"):
            return self._converted(
                clock.add(values[:, channel].astype(np.float32), stamps_s)
                for channel, clock in self._clocks.items()
            )

    def cut(self, reason: str, now_s: float) -> list[Input]:
        return self._converted(clock.cut(reason) for clock in self._clocks.values())


class _Values(_Channels):
    """A cuff may be silent for minutes, so silence alone is no loss."""

    watchdog_s = float("inf")

    def __init__(self, signals: dict[int, Signal]) -> None:
        self._signals, self._last_s = signals, 0.0

    def add(self, values: NDArray[Any], stamps_s: Floats) -> list[Input]:
        times_s = held_in_order(stamps_s, self._last_s)
        self._last_s = float(times_s[-1])
        return [Series(values[:, at], times_s, signal) for at, signal in self._signals.items()]

    def cut(self, reason: str, now_s: float) -> list[Input]:
        self._last_s = max(self._last_s, now_s)
        return [Gap(self._last_s, reason, signal.name) for signal in self._signals.values()]


def _channels(stream: Stream, signals: dict[int, Signal]) -> _Channels:
    return _Waveforms(signals, stream.rate_hz) if stream.rate_hz >= MIN_WAVEFORM_HZ else _Values(signals)


class FurtherReceiver(ClockedReceiver):
    def __init__(self, feed: Feed, stream: Stream, signals: dict[int, Signal]) -> None:
        self._feed, self._channels = feed, _channels(stream, signals)
        self.watchdog_s = self._channels.watchdog_s

    def opened(self, stream: Stream) -> None:
        self._feed.set_state("connecting", stream.name)

    def receive(self, values: NDArray[Any], stamps_s: Floats) -> None:
        self._feed.set_state("connected", "")
        self._feed.put(self._channels.add(values, stamps_s))

    def _cut(self, reason: str) -> None:
        self._feed.put(self._channels.cut(reason, self._feed.now_s()))


class PulseReceiver(ClockedReceiver):
    """A pressure wave as the main signal."""

    watchdog_s = ECG_WATCHDOG_S

    def __init__(self, feed: Feed, stream: Stream, channel: int, signal: Signal) -> None:
        self._feed, self._signal, self._wave = feed, signal, _Waveforms({channel: signal}, stream.rate_hz)

    def opened(self, stream: Stream) -> None:
        self._feed.set_state("connecting", "the stream is open; waiting for its sender to send", "pressure")

    def receive(self, values: NDArray[Any], stamps_s: Floats) -> None:
        self._feed.set_state("connected", "pulses from blood pressure", "pressure")
        self._put(self._wave.add(values, stamps_s))

    def _cut(self, reason: str) -> None:
        self._put(self._wave.cut(reason, self._feed.now_s()))

    def _put(self, items: list[Input]) -> None:
        self._feed.put(as_pulse_wave(item, self._signal) for item in items)


class WithFurther(Receiver):
    """The main signal's receiver, and before it the further signals that come in the same stream."""

    def __init__(
        self,
        main: Receiver,
        feed: Feed,
        stream: Stream,
        signals: dict[int, Signal],
        warn: Callable[[str], None],
    ) -> None:
        self._warn = warn
        self._main, self._feed, self._channels = main, feed, _channels(stream, signals)
        self.watchdog_s = main.watchdog_s

    def opened(self, stream: Stream) -> None:
        self._main.opened(stream)

    def receive(self, values: NDArray[Any], stamps_s: Floats) -> None:
        self._put(self._channels.add(values, stamps_s))
        self._main.receive(values, stamps_s)

    def lost(self, reason: str) -> None:
        self._put(self._channels.cut(reason, self._feed.now_s()))
        self._main.lost(reason)

    def jumped(self) -> None:
        self._put(self._channels.cut(CLOCK_JUMPED, self._feed.now_s()))
        self._main.jumped()

    def idle(self) -> None:
        self._main.idle()

    def _put(self, items: list[Input]) -> None:
        self._feed.put(in_usual_unit(item, self._warn) for item in items)
