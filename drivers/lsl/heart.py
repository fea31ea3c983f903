"""Turns one channel of a stream into ECG or intervals."""

from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtmonitor.base.arrays import Floats
from rtmonitor.sources import SourceInfo
from rtmonitor.sources.units import BLUETOOTH_UNIT, MS_IN

from ..live.feed import Feed
from ..live.interval_clock import IntervalClock
from .inlet import ClockedReceiver
from .sample_clock import NOMINAL_SPREAD, SampleClock
from .streams import Stream

ECG_WATCHDOG_S = 6.0
MAX_INTERVAL_MS = 3.6e6
# No interval is as short as this in milliseconds, and hardly any as long in seconds.
SECONDS_BELOW = 30.0
# Intervals in 1/1024 s that are read as ms add up to 0.72 s too much in each window. Where the last beat
# happens to fall before its packet is sent explains up to PHASE_S of that, however many windows there are.
UNIT_WINDOW_S = 30.0
WINDOW_GAIN_S = UNIT_WINDOW_S * (1024 / 1000 - 1)
PHASE_S = 1.1


def _gains_as_bluetooth_units_do(least_lags_s: Floats) -> bool:
    """`least_lags_s` holds, for each window, the least lag of the stamps behind the sum of the intervals."""
    gains_s = -np.diff(least_lags_s)
    total_s = float(gains_s.sum())
    is_steady = np.count_nonzero(gains_s > WINDOW_GAIN_S / 2) > max(len(gains_s) / 2, 1)
    return bool(is_steady and total_s > PHASE_S and abs(total_s - WINDOW_GAIN_S * len(gains_s)) < PHASE_S)


class EcgReceiver(ClockedReceiver):
    watchdog_s = ECG_WATCHDOG_S

    def __init__(self, feed: Feed, info: SourceInfo, channel: int, scale: float) -> None:
        self._feed, self._info, self._channel, self._scale = feed, info, channel, scale
        self._nominal_hz = info.rate_hz or 0.0
        self._clock = SampleClock(feed.timeline, self._nominal_hz)
        self._wrong_rate = ""
        """Says so, once the stamps have shown that the nominal rate is wrong."""
        self._declared_hz: float | None = None

    def opened(self, stream: Stream) -> None:
        if self._declared_hz not in (None, stream.rate_hz):
            self._nominal_hz, self._wrong_rate = stream.rate_hz, ""
            self._clock = SampleClock(self._feed.timeline, stream.rate_hz)
        self._declared_hz = stream.rate_hz
        self._feed.set_state("connecting", "the stream is open; waiting for its sender to send", "ecg")

    def receive(self, values: NDArray[Any], stamps_s: Floats) -> None:
        with np.errstate(over="ignore"):
            samples = (values[:, self._channel] * self._scale).astype(np.float32)
        samples[np.isinf(samples)] = np.nan
        items = self._clock.add(samples, stamps_s)
        if rate_hz := self._clock.rate_hz:
            self._info.rate_hz = round(rate_hz, 2)
            is_off = self._clock.is_settled and abs(self._nominal_hz / rate_hz - 1) > 2 * NOMINAL_SPREAD
            if is_off and self._nominal_hz and not self._wrong_rate:
                self._wrong_rate = f"ECG at about {rate_hz:.0f} Hz by its stamps, not {self._nominal_hz:g} Hz"
        self._feed.set_state("connected", self._clock.problem or self._wrong_rate or "ECG", "ecg")
        self._feed.put(items)

    def _cut(self, reason: str) -> None:
        self._feed.put(self._clock.cut(reason))


class IntervalReceiver(ClockedReceiver):
    def __init__(self, feed: Feed, info: SourceInfo, channel: int, watchdog_s: float) -> None:
        self.watchdog_s = watchdog_s
        self._feed, self._info, self._channel = feed, info, channel
        self._clock = IntervalClock(feed.timeline)
        self._unit_is_guessed = info.unit is None
        self._least_lags_s: deque[float] = deque(maxlen=6)
        self._window_end_s = 0.0
        self._sum_s = 0.0
        self._stamp_lag_s = 0.0

    def opened(self, stream: Stream) -> None:
        self._least_lags_s.clear()
        self._show_unit()

    def receive(self, values: NDArray[Any], stamps_s: Floats) -> None:
        self._stamp_lag_s = self._feed.now_s() - float(stamps_s[-1])
        packet_ms: list[float] = []
        # Intervals stamped together came in one packet.
        ends_packet = np.diff(stamps_s, append=np.inf) > 0.05
        for value, stamp_s, ends in zip(
            values[:, self._channel].tolist(), stamps_s, ends_packet, strict=True
        ):
            if (rr_ms := self._milliseconds(value)) is not None:
                packet_ms.append(rr_ms)
            if ends and packet_ms:
                self._feed.put(self._clock.add(packet_ms, float(stamp_s)))
                self._check_unit(sum(packet_ms) / 1000, float(stamp_s))
                packet_ms = []

    def idle(self) -> None:
        self._feed.put(self._clock.poll(self._feed.now_s() - self._stamp_lag_s))

    def _cut(self, reason: str) -> None:
        self._least_lags_s.clear()
        self._feed.put(self._clock.flush() + self._feed.timeline.cut(reason))

    def _milliseconds(self, value: float) -> float | None:
        if self._info.unit is None and 0 < value < MAX_INTERVAL_MS:
            self._info.unit = "s" if value < SECONDS_BELOW and isinstance(value, float) else "ms"
            self._show_unit()
        rr_ms = value * MS_IN[self._info.unit or "ms"]
        if 0 < rr_ms < MAX_INTERVAL_MS:
            return rr_ms
        self._info.skipped += 1
        self._feed.set_note("skipped", "some values were no interval and were skipped")
        return None

    def _check_unit(self, packet_s: float, stamp_s: float) -> None:
        """Only 1/1024 s, taken for milliseconds, makes the beats gain steadily on the clock."""
        if not self._unit_is_guessed or self._info.unit != "ms":
            return
        self._sum_s += packet_s
        lags_s = self._least_lags_s
        if not lags_s or stamp_s >= self._window_end_s:
            if _gains_as_bluetooth_units_do(np.array(lags_s)):
                self._info.unit = BLUETOOTH_UNIT
                self._info.warnings.append(
                    f"the intervals proved to be in 1/1024 s, so those before {stamp_s:.0f} s are 2.4 % too "
                    f"long; next time give --unit {BLUETOOTH_UNIT}"
                )
                self._show_unit()
            lags_s.append(np.inf)
            self._window_end_s = stamp_s + UNIT_WINDOW_S
        lags_s[-1] = min(lags_s[-1], stamp_s - self._sum_s)

    def _show_unit(self) -> None:
        detail = f"intervals in {self._info.unit}" if self._info.unit else "intervals"
        if self._unit_is_guessed and self._info.unit == "ms":
            detail += f", assumed; HRBand-LSL needs --unit {BLUETOOTH_UNIT}"
        self._feed.set_state("connected", detail, "rr")
