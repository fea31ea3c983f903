"""Stored input of several signals, merged in the order of time."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from ..base.inputs import Gap, Input, Marker
from ..base.signals import Chunk
from .clocks import start_of
from .kinds import StoredSource

STEP_S = 1.0
"""Signals that are merged stay within this of each other."""


class Backlog:
    """Stored input, handed out as far as a clock has come."""

    def __init__(self, inputs: Iterable[Input]) -> None:
        self._inputs = iter(inputs)
        self._next = next(self._inputs, None)

    @property
    def next_s(self) -> float:
        """When the next input starts; infinite once there is none."""
        return math.inf if self._next is None else start_of(self._next) or 0.0

    def until(self, time_s: float) -> Iterator[Input]:
        while (item := self._next) is not None:
            if isinstance(item, Chunk) and (count := item.count_until(time_s)) < item.count:
                if count:
                    self._next = item.part(count, item.count)
                    yield item.part(0, count)
                return
            if isinstance(item, Gap) and item.time_s > time_s:
                return
            self._next = next(self._inputs, None)
            yield item


def _merged(backlogs: Sequence[Backlog]) -> Iterator[Input]:
    time_s = -math.inf
    while (next_s := min(backlog.next_s for backlog in backlogs)) < math.inf:
        time_s = max(time_s, next_s) + STEP_S
        for backlog in backlogs:
            yield from backlog.until(time_s)


class Merged(StoredSource):
    """Channels of one file, each read by a source of its own."""

    def __init__(self, channels: Sequence[StoredSource]) -> None:
        self._channels = channels
        infos = [channel.info for channel in channels]
        self.files = list(dict.fromkeys(file for channel in channels for file in channel.files))
        self.info = replace(
            infos[0],
            rate_hz=None,
            duration_s=max(info.duration_s or 0.0 for info in infos) or None,
            warnings=list(dict.fromkeys(warning for info in infos for warning in info.warnings)),
            signals=[signal for info in infos for signal in info.signals],
        )

    def read(self) -> Iterator[Input]:
        first, *others = (channel.read() for channel in self._channels)
        unmarked = [(item for item in inputs if not isinstance(item, Marker)) for inputs in others]
        yield from _merged([Backlog(inputs) for inputs in (first, *unmarked)])
        self.info.skipped = sum(channel.info.skipped for channel in self._channels)
        for warning in (warning for channel in self._channels for warning in channel.info.warnings):
            self.info.warn(warning)
