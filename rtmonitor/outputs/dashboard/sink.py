"""Keeps a subject's view up to date. It draws nothing."""

import time
from collections.abc import Sequence

from ...alarms.board import AlarmBoard
from ...base.events import Alert, Beats, Detections, Event
from ...base.inputs import OFFLINE_STATES, DeviceStatus, Input, Marker
from ...base.pressure import PressureReading
from ...base.signals import RrChunk, Waveform
from ...monitor.pipeline import Monitor
from ..sink import Sink, SinkRequest
from .view import View

STATUS_EVERY_S = 0.25


class ScreenSink(Sink):
    name = "dashboard"
    outlives_run = True

    def __init__(self, view: View, monitor: Monitor) -> None:
        self._view, self._monitor = view, monitor
        self._board = AlarmBoard()
        self._status_at_s = 0.0

    def offer(self, fed: Input | None, events: Sequence[Event]) -> None:
        view = self._view
        view.time_s, now_s = self._monitor.time_s, time.monotonic()
        if isinstance(fed, Waveform) and not fed.signal.is_further:
            view.add_ecg(fed)
        elif isinstance(fed, RrChunk):
            view.trace = None
        for event in events:
            match event:
                case Detections():
                    view.add_detections(event["time_s"].tolist(), event["hr_bpm"][-1], event["quality"][-1])
                case Beats():
                    view.add_rows(event.__getitem__)
                case PressureReading():
                    view.add_pressure(event)
                case Alert():
                    view.add_alert(event)
                    self._board.apply(event)
                    view.alarms = self._board.showing()
                case Marker():
                    view.add_marker(event)
                    self._status_at_s = 0.0
                case DeviceStatus():
                    view.set_device(event)
                    view.is_online = event.state not in OFFLINE_STATES
        if view.on_news and any(isinstance(event, Detections | Alert) for event in events):
            view.on_news()
        if now_s - self._status_at_s >= STATUS_EVERY_S:
            view.status, self._status_at_s = self._monitor.status(), now_s
            view.has_pressure = view.has_pressure or view.status.get("has_pressure", False)


def sink_for(request: SinkRequest) -> Sink | None:
    return ScreenSink(request.view, request.monitor) if request.view else None
