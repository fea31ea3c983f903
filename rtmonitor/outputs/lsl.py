"""Publishes beats, indices, pressures and alerts as LSL streams, stamped on LSL's clock with the time they happened."""

import asyncio
import json
import math
from collections import deque
from collections.abc import Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from ..base.columns import without
from ..base.errors import DeviceError, OutputError
from ..base.events import LABEL_NAMES, Alert, Beats, Event
from ..base.inputs import DeviceStatus, Input, OutputStatus, end_of
from ..base.pressure import PRESSURE_COLUMNS, PressureReading
from ..base.signals import Chunk
from ..sources.liblsl import OWN_SOURCE_PREFIX, load_pylsl
from .sink import Sink, SinkContext, SinkRequest

# For a stream with no regular rate liblsl counts the buffer in hundreds of samples: ten hours of beats.
BUFFER_HUNDREDS = 360
# An outlet drops what it has not yet sent when it closes.
LINGER_S = 0.3
JUST_NOW_S = 5.0
"""A start that is no older than this is the run's own, and not that of a gateway that began earlier."""
DRIFT_WINDOW_S = 60.0
MAX_CORRECTION_S_PER_S = 0.001
"""Drift is corrected no faster than this, so that the stamps never jump."""
PRESSURE_CHANNELS = ("measured_s", "sbp_mmhg", "dbp_mmhg", "map_mmhg", "is_spot")
MAX_WAITING_READINGS = 120


class LslOutlet(Sink):
    name = "lsl"

    def __init__(self) -> None:
        self._beats: Any = None
        self._alerts: Any = None
        self._pressure: Any = None
        self._readings: deque[tuple[list[float], float]] = deque(maxlen=MAX_WAITING_READINGS)
        self._failed = False

    async def open(self, context: SinkContext) -> None:
        self._context = context
        age_s = (datetime.now(UTC) - context.start).total_seconds()
        self._awaits_start = age_s < JUST_NOW_S
        try:
            self._lsl = await asyncio.to_thread(load_pylsl)
            self._alerts = self._outlet("alerts", "Markers", self._lsl.cf_string, ["alert"])
            # A stream's channels are fixed, and pressure may begin at any time. So it has a stream of its own.
            self._beat_columns = without(PRESSURE_COLUMNS, context.columns)
            names = [column.name for column in self._beat_columns]
            self._beats = self._outlet("beats", "HRV", self._lsl.cf_double64, names)
        except (DeviceError, RuntimeError) as error:
            raise OutputError(f"the LSL outlet cannot open: {error}; or set lsl.outlet=false") from error
        self._clock = _SourceClock(
            self._lsl.local_clock() - (datetime.now(UTC) - context.start).total_seconds()
        )

    def offer(self, fed: Input | None, events: Sequence[Event]) -> None:
        now_s = self._lsl.local_clock()
        self._clock.slept_s = self._context.slept_s
        if self._awaits_start and any(map(_starts_source, events)):
            # Time 0 comes only once every output has opened, a little after the start that we were told.
            self._clock, self._awaits_start = _SourceClock(now_s), False
        if isinstance(fed, Chunk) and not fed.signal.is_further:
            self._awaits_start = False
            if end_s := end_of(fed):
                self._clock.observe(end_s, now_s)
        try:
            for event in events:
                if isinstance(event, Beats) and len(event):
                    for row in event.only(self._beat_columns).values.tolist():
                        self._beats.push_sample(row, self._clock.stamp_s(row[0], now_s))
                    self._report("")
                elif isinstance(event, PressureReading):
                    values = [float(getattr(event, name)) for name in PRESSURE_CHANNELS]
                    self._readings.append((values, self._clock.stamp_s(event.measured_s, now_s)))
                elif isinstance(event, Alert):
                    self._alerts.push_sample(
                        [json.dumps(asdict(event))], self._clock.stamp_s(event.time_s, now_s)
                    )
            if self._context.has_pressure():
                self._send_readings()
        except RuntimeError as error:
            self._report(f"LSL outlet: {error}")

    def _send_readings(self) -> None:
        """Readings wait for a listener. Otherwise the cuff reading that opened the stream would reach nobody."""
        if self._pressure is None:
            self._pressure = self._outlet(
                "pressure", "BloodPressure", self._lsl.cf_double64, list(PRESSURE_CHANNELS)
            )
        while self._readings and self._pressure.have_consumers():
            self._pressure.push_sample(*self._readings.popleft())

    async def close(self) -> str | None:
        outlets = [outlet for outlet in (self._beats, self._alerts, self._pressure) if outlet is not None]
        self._beats = self._alerts = self._pressure = None
        if any(outlet.have_consumers() for outlet in outlets):
            await asyncio.sleep(LINGER_S)
        await asyncio.to_thread(outlets.clear)  # Closing one waits for its threads.
        return None

    def _report(self, problem: str) -> None:
        if bool(problem) != self._failed:
            self._failed = bool(problem)
            self._context.report(OutputStatus(self.name, not problem, problem))

    def _outlet(self, topic: str, content_type: str, value_format: int, labels: list[str]) -> Any:
        subject = self._context.subject
        description = self._lsl.StreamInfo(
            f"rtmonitor {subject} {topic}",
            content_type,
            len(labels),
            self._lsl.IRREGULAR_RATE,
            value_format,
            f"{OWN_SOURCE_PREFIX}{subject}/{topic}",
        )
        description.set_channel_labels(labels)
        if "label" in labels:
            description.desc().append_child_value("label_codes", ",".join(LABEL_NAMES))
        return self._lsl.StreamOutlet(description, 0, BUFFER_HUNDREDS)


def _starts_source(event: Event) -> bool:
    return isinstance(event, DeviceStatus) and event.state in ("connecting", "replaying")


class _SourceClock:
    """Puts a source's time on LSL's clock. A strap's clock gains or loses some 0.2 s an hour on it.

    The least delay of the data in each window is constant if the clocks agree; its change is the drift.
    """

    def __init__(self, origin_s: float) -> None:
        self.slept_s = 0.0
        self._origin_s = origin_s
        self._window_end_s = origin_s + DRIFT_WINDOW_S
        self._least_delay_s = math.inf
        self._first_delay_s = math.inf
        self._drift_s = self._applied_s = 0.0
        self._observed_s = origin_s

    def observe(self, end_s: float, now_s: float) -> None:
        if now_s > self._window_end_s:
            if math.isinf(self._first_delay_s):
                self._first_delay_s = self._least_delay_s
            else:
                self._drift_s = self._least_delay_s - self._first_delay_s
            self._window_end_s, self._least_delay_s = now_s + DRIFT_WINDOW_S, math.inf
        self._least_delay_s = min(self._least_delay_s, now_s - self._origin_s - end_s + self.slept_s)
        limit_s = MAX_CORRECTION_S_PER_S * max(now_s - self._observed_s, 0)
        self._applied_s += max(-limit_s, min(limit_s, self._drift_s - self._applied_s))
        self._observed_s = now_s

    def stamp_s(self, time_s: float, now_s: float) -> float:
        # A replay can run ahead of the clock, but nothing has happened later than now.
        return min(self._origin_s + time_s - self.slept_s + self._applied_s, now_s)


def sink_for(request: SinkRequest) -> Sink | None:
    return LslOutlet() if request.config.lsl.outlet else None
