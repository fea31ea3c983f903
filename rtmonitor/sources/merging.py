"""Stored input of several signals, merged in the order of time.

A monitor never holds the heart back for another signal, so further input always comes before the heart's.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from ..base.inputs import Gap, Input, Marker, Tick, end_of, further_signal
from ..base.signals import Chunk, Waveform
from .clocks import start_of, with_beat_times
from .kinds import StoredSource

STEP_S = 30.0
"""Signals that are merged stay within this of each other."""
# Of a sample's period. One that is taken just as the time is up is not yet due.
_ALMOST_ONE = 0.999
# A file may run on a little after the other has ended, without that being worth a word.
_TOLD_EXCESS_S = 5.0


def count_begun(chunk: Chunk, time_s: float) -> int:
    """How many of its values are due by then.

    A waveform's sample is due when its period begins. Otherwise a slow one would come after the heart's of its time.
    """
    return chunk.count_until(time_s + _ALMOST_ONE / chunk.rate_hz if isinstance(chunk, Waveform) else time_s)


class Held:
    """Input that has been read ahead of its time. Each signal's waits in its own order."""

    def __init__(self) -> None:
        self._queues: dict[str, deque[Input]] = {}

    def add(self, item: Input) -> None:
        self._queues.setdefault(further_signal(item), deque()).append(item)

    @property
    def next_s(self) -> float:
        return min((start_of(queue[0]) or 0.0 for queue in self._queues.values() if queue), default=math.inf)

    def until(self, time_s: float) -> Iterator[Input]:
        for queue in self._queues.values():
            while queue:
                item = queue[0]
                if isinstance(item, Chunk) and (count := count_begun(item, time_s)) < item.count:
                    if count:
                        queue[0] = item.part(count, item.count)
                        yield item.part(0, count)
                    break
                if isinstance(item, Gap) and item.time_s > time_s:
                    break
                yield queue.popleft()


class Backlog:
    """Stored input of further signals, handed out as far as a clock has come."""

    def __init__(self, inputs: Iterable[Input]) -> None:
        self._inputs, self._held = iter(inputs), Held()
        self._unread = next(self._inputs, None)

    @property
    def next_s(self) -> float:
        """When the next input starts; infinite once there is none."""
        return min(self._held.next_s, math.inf if self._unread is None else start_of(self._unread) or 0.0)

    def until(self, time_s: float) -> Iterator[Input]:
        # What is due of one signal may lie behind a step of another's.
        while (item := self._unread) is not None:
            if not isinstance(item, Marker) and (start_of(item) or 0.0) > time_s + 2 * STEP_S:
                break
            self._held.add(item)
            self._unread = next(self._inputs, None)
            yield from self._held.until(time_s)
        yield from self._held.until(time_s)

    def outlasts(self, end_s: float) -> bool:
        """Whether what is left runs on well past this time. It is used up."""
        spans_s = [item.span_s for item in self.until(math.inf) if isinstance(item, Chunk)]
        return any(span_s and span_s[1] > end_s + _TOLD_EXCESS_S for span_s in spans_s)


def _in_steps(inputs: Iterable[Input]) -> Iterator[Input]:
    for item in inputs:
        while isinstance(item, Chunk) and (span_s := item.span_s) and span_s[1] - span_s[0] > STEP_S:
            if (count := max(item.count_until(span_s[0] + STEP_S), 1)) >= item.count:
                break
            yield item.part(0, count)
            item = item.part(count, item.count)
        yield item


def accompanied(main: Iterable[Input], backlogs: Sequence[Backlog]) -> Iterator[Input]:
    """The main input, and before each piece of it the further input up to that piece's end."""

    def due(time_s: float) -> Iterator[Input]:
        return (item for backlog in backlogs for item in backlog.until(time_s))

    for item in _in_steps(with_beat_times(main)):
        if end_s := end_of(item):
            # Ticks carry a monitor across a long break, so that it need not keep all that was measured in it.
            start_s = start_of(item) or 0.0
            while (tick_s := min(backlog.next_s for backlog in backlogs) + STEP_S) < start_s - STEP_S:
                yield from due(tick_s)
                yield Tick(tick_s)
            yield from due(end_s)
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
