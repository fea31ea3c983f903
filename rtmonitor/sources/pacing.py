"""Plays stored input as if it were live. Each piece is due at an absolute time, so no delay adds up."""

import asyncio
import math
import time
from collections.abc import AsyncGenerator, Iterator
from concurrent.futures import ThreadPoolExecutor

from ..base.inputs import Acknowledge, Gap, Input, Tick
from ..base.signals import EcgChunk, RrChunk, sum_intervals

ECG_FRAME_S = 0.05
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
    if isinstance(item, EcgChunk):
        return item.start_s
    if isinstance(item, RrChunk) and item.time_s is not None:
        return float(item.time_s[0])
    return item.time_s if isinstance(item, Gap | Tick | Acknowledge) else -math.inf


def _split(item: Input, position_s: float) -> tuple[Input | None, Input | None]:
    """What has happened by `position_s`, and the rest."""
    if isinstance(item, EcgChunk):
        count = int(min(max((position_s - item.start_s) * item.rate_hz + 1e-6, 0), MAX_SAMPLES))
        if 0 < count < len(item.samples):
            head = EcgChunk(item.samples[:count], item.rate_hz, item.start_s)
            return head, EcgChunk(item.samples[count:], item.rate_hz, head.end_s)
        return (item, None) if count else (None, item)
    if isinstance(item, RrChunk) and item.time_s is not None:
        count = min(int(item.time_s.searchsorted(position_s, side="right")), MAX_BEATS)
        if 0 < count < len(item.rr_ms):
            past = RrChunk(item.rr_ms[:count], item.time_s[:count])
            return past, RrChunk(item.rr_ms[count:], item.time_s[count:])
    return (item, None) if _due_s(item) <= position_s else (None, item)


def _timed(inputs: Iterator[Input]) -> Iterator[Input]:
    """Gives bare intervals the times that a monitor would, and drops empty chunks."""
    clock_s = 0.0
    for item in inputs:
        if isinstance(item, RrChunk):
            if not len(item.rr_ms):
                continue
            time_s = sum_intervals(clock_s, item.rr_ms) if item.time_s is None else item.time_s
            item, clock_s = RrChunk(item.rr_ms, time_s), float(time_s[-1])
        elif isinstance(item, Gap):
            clock_s = max(clock_s, item.time_s)
        elif isinstance(item, EcgChunk) and not len(item.samples):
            continue
        yield item


async def paced(inputs: Iterator[Input], pace: Pace, end_s: float = math.inf) -> AsyncGenerator[Input, None]:
    loop, inputs = asyncio.get_running_loop(), _timed(inputs)
    rest: Input | None
    while (rest := await loop.run_in_executor(_READERS, next, inputs, None)) is not None:
        while rest is not None:
            position_s = min(pace.position_s(), end_s)
            head, rest = _split(rest, position_s)
            if head is not None:
                yield head
            if rest is None:
                break
            if _split(rest, position_s)[0] is not None:
                await asyncio.sleep(0)
                continue
            due_s = _due_s(rest)
            if head is None and not pace.paused and position_s < due_s - TICK_MARGIN_S:
                yield Tick(position_s)
            if position_s >= end_s:
                return
            wait_s = TICK_EVERY_S if pace.paused else (min(due_s, end_s) - pace.position_s()) / pace.speed
            await asyncio.sleep(min(max(wait_s, ECG_FRAME_S * isinstance(rest, EcgChunk)), TICK_EVERY_S))
