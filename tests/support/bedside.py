"""A dashboard without a terminal."""

from rtmonitor import Acknowledge, Config, DeviceStatus, Monitor
from rtmonitor.config.outputs import DisplaySettings
from rtmonitor.outputs.dashboard.screen import Screen
from rtmonitor.outputs.dashboard.sink import ScreenSink
from rtmonitor.outputs.dashboard.view import Controls, View


class Bed:
    """A monitor, its view and its controls, without the runtime."""

    def __init__(self, name="bed", inputs=(), pace=None, protocol="tilt"):
        self.monitor = Monitor(Config().changed({"protocol.name": protocol}))
        controls = Controls(
            lambda: self.monitor.time_s,
            self.feed,
            lambda: self.feed(Acknowledge(0)),
            pace,
            lambda speed, paused: pace.change(0, speed, paused),
        )
        self.view = View(name, self.monitor.columns, controls)
        self.sink = ScreenSink(self.view, self.monitor)
        self.feed(DeviceStatus("connected", battery_pct=80, kind="ecg"), *inputs)

    def feed(self, *inputs):
        for item in inputs:
            self.sink.offer(item, self.monitor.feed(item))


def lines(screen, width=80, height=24, is_ascii=False):
    canvas = screen.draw(width, height, is_ascii)
    return ["".join(segment.text for segment in canvas.segments(y)) for y in range(height)]


def text(screen, *size, **options):
    return "\n".join(lines(screen, *size, **options))


def alone(bed):
    return Screen([bed.view], DisplaySettings(), has_many=False)


def typed(screen, keys):
    for char in keys:
        screen.press({"\r": "enter", "\b": "backspace", "\x1b": "escape"}.get(char, char), char)
    return text(screen)
