"""The subjects' event loop. It takes the work of many in turns, and notices when it cannot keep up."""

import asyncio
import selectors
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Waking for one packet costs several times the packet's own work, since the processor's caches have gone cold.
TURN_S_FOR_EACH_SUBJECT, LONGEST_TURN_S = 1e-4, 0.025
TURNS_BETWEEN_CHORES = 4
BEHIND_AFTER_S = 3.0

Tell = Callable[[float], None]
"""Takes how long work has been waiting, once that is too long, and 0 once it has all been done."""


class _Turns(selectors.DefaultSelector):
    """When idle, it sleeps out the rest of the turn, so that packets gather. Never being idle is falling behind."""

    def __init__(self, tell_all: Tell) -> None:
        super().__init__()
        self.turn_s = 0.0
        self.caught_up_at_s = time.monotonic()
        self._tell_all = tell_all
        self._is_behind = False

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        ready = super().select(0)
        is_idle = not ready and timeout != 0
        now_s = time.monotonic()
        waited_s = now_s - self.caught_up_at_s
        has_caught_up = self._is_behind and is_idle
        has_fallen_behind = not self._is_behind and waited_s > BEHIND_AFTER_S
        if has_caught_up or has_fallen_behind:
            self._is_behind = has_fallen_behind
            self._tell_all(waited_s if has_fallen_behind else 0.0)
            self.caught_up_at_s = now_s
        elif is_idle:
            # The wait is cut short, so that time for which the process was held up can be told from rest.
            timeout = min(timeout or BEHIND_AFTER_S, BEHIND_AFTER_S / 3)
            rest_s = max(self.turn_s - waited_s, 0.0)
            if rest_s:
                time.sleep(rest_s)
            ready = super().select(max(timeout - rest_s, 0.0))
            self.caught_up_at_s = min(time.monotonic(), now_s + max(timeout, rest_s))
        return ready


class SubjectsLoop(asyncio.SelectorEventLoop):  # aiomqtt needs this kind, also on Windows.
    def __init__(self) -> None:
        self._turns = _Turns(self._tell_all)
        self._in_real_time: list[Tell] = []
        self._chores: list[Callable[[], None]] = []
        super().__init__(self._turns)

    def when_convenient(self, chore: Callable[[], None]) -> None:
        """Work that is not urgent is done every few turns, so that its code disturbs the processor's caches less."""
        if self._turns.turn_s <= 0:
            chore()
            return
        if not self._chores:
            self.call_later(TURNS_BETWEEN_CHORES * self._turns.turn_s, self._do_chores)
        self._chores.append(chore)

    def _do_chores(self) -> None:
        chores, self._chores = self._chores, []
        for chore in chores:
            self.call_soon(chore)

    def _tell_all(self, waited_s: float) -> None:
        for tell in self._in_real_time:
            self.call_soon(tell, waited_s)

    def _count_subjects(self) -> None:
        self._turns.turn_s = min(TURN_S_FOR_EACH_SUBJECT * (len(self._in_real_time) - 1), LONGEST_TURN_S)

    @contextmanager
    def keeping_up(self, tell: Tell) -> Iterator[None]:
        """For a subject whose input comes in real time."""
        self._turns.caught_up_at_s = time.monotonic()  # Starting up is not falling behind.
        self._in_real_time.append(tell)
        self._count_subjects()
        try:
            yield
        finally:
            self._in_real_time.remove(tell)
            self._count_subjects()
