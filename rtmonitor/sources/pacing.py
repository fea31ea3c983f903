"""Plays stored input as if it were live. Each piece is due at an absolute time, so no delay adds up."""

import asyncio
import math
import time
from collections.abc import AsyncGenerator, Iterator
from concurrent.futures import ThreadPoolExecutor

from ..base.inputs import Acknowledge, Gap, Input, Tick, further_signal
from ..base.signals import Chunk, Waveform
from .clocks import start_of, with_beat_times
from .merging import Held

WAVEFORM_FRAME_S = 0.05
TICK_EVERY_S = 0.25
# A tick stays this far before the next input, so that rounding cannot make that input late.
TICK_MARGIN_S = 1e-3
# Big blocks would hold up the other subjects and the outputs.
MAX_BEATS, MAX_SAMPLES = 1024, 65_536
# Not the loop's own pool: connecting to a dead broker can fill that.
_READERS = ThreadPoolExecutor(thread_name_prefix="reader")


class Pace:
    """Where a replay should be. It begins at `start_s`; what lies before is played at once."""

    def __init__(self, speed: float = 1.0, start_s: float = 0.0) -> None:
        self.speed = speed
        self.paused = False
        self._position_s = start_s
        self._since_s: float | None = None

    def position_s(self) -> float:
        if self.paused:
            return self._position_s
        if math.isinf(self.speed):
            return math.inf
        if self._since_s is None:
            self._since_s = time.monotonic()
        return self._position_s + (time.monotonic() - self._since_s) * self.speed

    def change(self, played_s: float, speed: float, paused: bool) -> None:
        self._position_s, self._since_s = played_s, None
        self.speed, self.paused = speed, paused


def _due_s(item: Input) -> float:
    """When the first of it has happened."""
    return (start_of(item) or 0.0) if isinstance(item, Chunk | Gap | Tick | Acknowledge) else -math.inf


def _split(item: Input, position_s: float) -> tuple[Input | None, Input | None]:
    """What has happened by `position_s`, and the rest."""
    if not isinstance(item, Chunk):
        return (item, None) if _due_s(item) <= position_s else (None, item)
    count = min(item.count_until(position_s), MAX_SAMPLES if isinstance(item, Waveform) else MAX_BEATS)
    if 0 < count < item.count:
        return item.part(0, count), item.part(count, item.count)
    return (item, None) if count else (None, item)


async def paced(inputs: Iterator[Input], pace: Pace, end_s: float = math.inf) -> AsyncGenerator[Input, None]:
    """Each input as it falls due, until `end_s`, with ticks while none does. The reading is done in a thread."""
    loop, inputs = asyncio.get_running_loop(), with_beat_times(inputs)
    further = Held()  # It never holds up the heart's signal, and is never played ahead of its time.
    rest: Input | None
    while (rest := await loop.run_in_executor(_READERS, next, inputs, None)) is not None:
        if further_signal(rest):
            further.add(rest)
            rest = None
        while True:
            position_s = min(pace.position_s(), end_s)
            for item in further.until(position_s):
                yield item
            if rest is None:
                break
            head, rest = _split(rest, position_s)
            if head is not None:
                yield head
            if rest is None:
                break
            if _split(rest, position_s)[0] is not None:  # More is due, but the other subjects get a turn.
                await asyncio.sleep(0)
                continue
            due_s = _due_s(rest)
            if head is None and not pace.paused and position_s < due_s - TICK_MARGIN_S:
                yield Tick(position_s)
            if position_s >= end_s:
                return
            wait_s = TICK_EVERY_S if pace.paused else (min(due_s, end_s) - pace.position_s()) / pace.speed
            least_s = WAVEFORM_FRAME_S if isinstance(rest, Waveform) else 0.0
            await asyncio.sleep(min(max(wait_s, least_s), TICK_EVERY_S))
    for item in further.until(end_s):
        yield item
