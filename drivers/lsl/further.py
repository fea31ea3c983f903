"""Turns the channels of a stream into further signals, for --with."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtmonitor.base.arrays import Floats
from rtmonitor.base.inputs import Gap
from rtmonitor.base.signals import Series, Signal, held_in_order
from rtmonitor.sources.chooser import MIN_WAVEFORM_HZ

from ..live.feed import Feed
from ..live.timeline import Timeline
from .heart import ECG_WATCHDOG_S
from .inlet import ClockedReceiver, Receiver
from .sample_clock import SampleClock
from .streams import Stream


def further_receiver(feed: Feed, stream: Stream, signals: dict[int, Signal]) -> Receiver:
    if stream.rate_hz >= MIN_WAVEFORM_HZ:
        return WaveformReceiver(feed, signals, stream.rate_hz)
    return SeriesReceiver(feed, signals)


class WaveformReceiver(ClockedReceiver):
    watchdog_s = ECG_WATCHDOG_S

    def __init__(self, feed: Feed, signals: dict[int, Signal], nominal_hz: float) -> None:
        self._feed = feed
        self._clocks = {index: SampleClock(Timeline(signal), nominal_hz) for index, signal in signals.items()}

    def opened(self, stream: Stream) -> None:
        self._feed.set_state("connecting", stream.name)

    def receive(self, values: NDArray[Any], stamps_s: Floats) -> None:
        self._feed.set_state("connected", "")
        for channel, clock in self._clocks.items():
            with np.errstate(over="ignore"):
                self._feed.put(clock.add(values[:, channel].astype(np.float32), stamps_s))

    def _cut(self, reason: str) -> None:
        for clock in self._clocks.values():
            self._feed.put(clock.cut(reason))


class SeriesReceiver(Receiver):
    """A cuff may be silent for minutes, so silence alone is no loss."""

    watchdog_s = float("inf")

    def __init__(self, feed: Feed, signals: dict[int, Signal]) -> None:
        self._feed, self._signals = feed, signals
        self._last_s = 0.0

    def opened(self, stream: Stream) -> None:
        self._feed.set_state("connected", "")

    def receive(self, values: NDArray[Any], stamps_s: Floats) -> None:
        times_s = held_in_order(stamps_s, self._last_s)
        self._last_s = float(times_s[-1])
        self._feed.put(Series(values[:, at], times_s, signal) for at, signal in self._signals.items())

    def lost(self, reason: str) -> None:
        self._last_s = max(self._last_s, self._feed.now_s())
        self._feed.put(Gap(self._last_s, reason, signal.name) for signal in self._signals.values())
        self._feed.set_state("reconnecting", reason)
