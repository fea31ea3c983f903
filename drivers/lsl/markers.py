"""Markers from an LSL stream, beside a heart from any live source. Its faults never touch the heart's."""

import asyncio
import math
import threading
from typing import Any

from numpy.typing import NDArray

from rtmonitor.base.arrays import Floats
from rtmonitor.base.errors import DeviceError
from rtmonitor.base.inputs import Marker
from rtmonitor.config.devices import LslSettings
from rtmonitor.sources.liblsl import load_pylsl

from ..live.feed import Feed, in_thread
from .inlet import POLL_S, Follower, Receiver
from .selector import parse_selector
from .streams import Stream, choose, find_streams

MAX_LABEL = 200
SEARCH_S = 1.0


class MarkerReader:
    def __init__(self, settings: LslSettings, text: str | None = None) -> None:
        self._settings = settings
        self._text = (settings.markers if text is None else text).removeprefix("lsl:")
        self._properties = parse_selector(self._text).properties
        self._streams: list[Stream] = []

    async def prepare(self, streams: list[Stream] | None = None) -> None:
        """An ambiguous name is an error. A missing stream is not: experiments often start later."""
        if self._text:
            load_pylsl()
            found = (
                await asyncio.to_thread(find_streams, self._settings.scan_s) if streams is None else streams
            )
            self._streams = found
            self._choose()

    async def run(self, feed: Feed) -> None:
        if self._text:
            await in_thread(lambda stop: self._follow(feed, stop))

    def _choose(self) -> Stream | None:
        return choose(self._streams, self._properties, lambda stream: stream.content == "markers")

    def _follow(self, feed: Feed, stop: threading.Event) -> None:
        while not stop.is_set():
            try:
                if stream := self._choose():
                    receiver = _MarkerReceiver(feed, self._settings.markers_are_notes)
                    Follower(stream, self._streams, receiver, feed, 0.0).run(stop)
                    return
                feed.set_note("markers", f"no marker stream '{self._text}' yet")
            except DeviceError:
                feed.set_note("markers", f"no markers: several streams match '{self._text}'")
            if not stop.wait(POLL_S):
                self._streams = find_streams(SEARCH_S)


class _MarkerReceiver(Receiver):
    watchdog_s = math.inf

    def __init__(self, feed: Feed, as_notes: bool) -> None:
        self._feed, self._as_notes = feed, as_notes

    def opened(self, stream: Stream) -> None:
        self._feed.set_note("markers", "")

    def receive(self, values: NDArray[Any], stamps_s: Floats) -> None:
        for row, stamp_s in zip(values.tolist(), stamps_s.tolist(), strict=True):
            if label := " ".join(filter(None, map(_text, row)))[:MAX_LABEL]:
                self._feed.put([Marker(max(stamp_s, 0.0), label, self._as_notes)])

    def lost(self, reason: str) -> None:
        self._feed.set_note("markers", f"no markers: {reason}")


def _text(value: bytes | float) -> str:
    return value.decode(errors="replace").strip() if isinstance(value, bytes) else f"{value:.10g}"
