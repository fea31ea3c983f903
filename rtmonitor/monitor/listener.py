"""A monitor that keeps what its front ends make of the signals, so that other edits can be tried without them."""

import copy
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..base.arrays import Floats
from ..base.events import Event
from ..base.heartbeat import FoundBeats, StreamItem
from ..base.inputs import DeviceStatus, Gap, Input, Marker, OutputStatus, Reminder
from ..base.pressure import mmhg_per_unit
from ..base.signals import Chunk, Signal
from ..config.settings import Config
from ..front_ends.intake import Heard
from .pipeline import Monitor
from .row_signals import HeldSignal

# A recording of a strap has a beat in each packet, and blocks of them are analysed many times as fast.
JOINED_S = 3600.0


def _joined(items: Sequence[StreamItem]) -> Iterator[StreamItem]:
    """The same items, with neighbouring beats in one block."""
    for is_plain, group in itertools.groupby(
        items, lambda i: isinstance(i, FoundBeats) and math.isnan(i.pause_s)
    ):
        if is_plain:
            yield FoundBeats(np.concatenate([item.rows for item in group if isinstance(item, FoundBeats)]))
        else:
            yield from group


class Listener(Monitor):
    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self.inputs: list[Input] = []
        """Once it has finished, these give any monitor the same results as the input did."""
        self._items: list[StreamItem] = []
        self._kept_until_s = 0.0
        self._follower.respiration.kept = self._verdicts = list[Floats]()

    def feed(self, item: Input) -> list[Event]:
        if isinstance(item, Chunk) and not self.has_pressure and mmhg_per_unit(item.signal):
            self._keep_heard()  # Only the rows from here on wait for their pressures.
        elif isinstance(item, Marker | OutputStatus | Reminder | DeviceStatus):
            self._keep_heard()
            self.inputs.append(self._heard((), item) if isinstance(item, DeviceStatus) else item)
        elif (isinstance(item, Gap) and item.signal) or (
            isinstance(item, Chunk) and self._is_held(item.signal)
        ):
            self._keep_further(item)
        elif isinstance(item, Chunk) and self._is_new_respiration(item.signal):
            self.inputs.append(item.part(0, 0))  # Only its name and unit. Its rates go with the beats.
        events = super().feed(item)
        if self._intake.stream.time_s > self._kept_until_s + JOINED_S:
            self._keep_heard()
        return events

    def finish(self) -> list[Event]:
        events = super().finish()
        self._keep_heard()
        return events

    def _is_held(self, signal: Signal) -> bool:
        return isinstance(self._follower.row_signals.get(signal.role), HeldSignal)

    def _is_new_respiration(self, signal: Signal) -> bool:
        return signal.role == "breathing" and signal.name not in self._follower.respiration.names

    def _take_stream(self, is_last: bool) -> list[StreamItem]:
        items = super()._take_stream(is_last)
        self._items += items
        return items

    def _heard(self, items: Sequence[StreamItem], device: DeviceStatus | None = None) -> Heard:
        stream = self._intake.stream
        breathing = np.concatenate(self._verdicts) if self._verdicts else None
        self._verdicts.clear()
        return Heard(stream.time_s, items, copy.deepcopy(stream), self.has_pressure, device, breathing)

    def _keep_further(self, item: Chunk | Gap) -> None:
        """What comes ahead of its time may as well come earlier still, and so leave the blocks of beats whole."""
        span_s = (item.time_s,) if isinstance(item, Gap) else item.span_s
        if span_s and span_s[0] <= self._intake.stream.time_s:
            self._keep_heard()
        self.inputs.append(item)

    def _keep_heard(self) -> None:
        """Close the present piece of the stream, so that the next input keeps its place after it."""
        self.inputs.append(self._heard(list(_joined(self._items))))
        self._items, self._kept_until_s = [], self._intake.stream.time_s
