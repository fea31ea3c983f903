import asyncio
import math
import time
from contextlib import ExitStack

import pytest

from rtmonitor import Alert, Config, RrChunk
from rtmonitor.outputs.sink import Sink
from rtmonitor.runtime import turns
from rtmonitor.runtime.loop import run_loop
from rtmonitor.runtime.subject import Subject
from rtmonitor.runtime.turns import SubjectsLoop
from rtmonitor.sources import LiveSource, SourceInfo, SourceOptions, open_stored
from rtmonitor.sources.pacing import Pace


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    """The loop's view of time, which only work and its own rests move, so that a busy computer does not count."""

    class Clock:
        now_s = rested_s = 0.0

        def monotonic(self):
            return self.now_s

        def sleep(self, seconds):
            self.rested_s += seconds
            time.sleep(seconds)

    monkeypatch.setattr(turns, "time", clock := Clock())
    return clock


class Slow(Sink):
    name = "slow"

    def __init__(self, clock, cost_s):
        self.clock, self.cost_s, self.alerts = clock, cost_s, []

    def offer(self, fed, events):
        self.clock.now_s += self.cost_s
        self.alerts += [e for e in events if isinstance(e, Alert) and e.name == "falling_behind"]


class Strap(LiveSource):
    """Each entry of `waits_s` comes before a beat; 0 means that the beat was already waiting."""

    def __init__(self, waits_s):
        self.info, self.waits_s = SourceInfo("strap", "test", kind="rr"), waits_s

    async def stream(self):
        for wait_s in self.waits_s:
            await asyncio.sleep(wait_s)
            yield RrChunk([800])


def alerts(source, sink, **options):
    run_loop(SubjectsLoop(), Subject("a", source, Config(), [sink], **options).run())
    return sink.alerts


def test_a_backlog_that_lasts_rings_until_it_is_worked_off(clock):
    raised, cleared = alerts(Strap([0.05] * 2 + [0] * 30 + [0.05] * 12), Slow(clock, 0.25))
    assert (raised.state, raised.kind, cleared.state) == ("raised", "technical", "cleared")
    assert "for 3 s, so alarms may be late" in raised.message
    assert raised.time_s < 16 * 0.8 and cleared.time_s >= 32 * 0.8 + 5


def test_backlogs_that_are_soon_worked_off_do_not_ring(clock):
    assert alerts(Strap(([0.05] + [0] * 5) * 6), Slow(clock, 0.25)) == []


def test_a_process_that_was_held_up_while_it_rested_says_so(clock):
    loop, told = SubjectsLoop(), []

    async def rest():
        with loop.keeping_up(told.append):
            await loop.run_in_executor(None, lambda: (time.sleep(0.2), setattr(clock, "now_s", 20.0)))
            await asyncio.sleep(0.05)

    run_loop(loop, rest())
    assert told == [pytest.approx(20, abs=1), 0]


def test_a_replay_at_full_speed_has_no_clock_to_keep(clock):
    source = open_stored("sim:rest?kind=rr", SourceOptions())
    assert alerts(source, Slow(clock, 10.0), pace=Pace(math.inf)) == []


@pytest.mark.parametrize("count", [1, 100])
def test_only_many_subjects_wait_for_their_turn(clock, count):
    subjects = [Subject(str(n), Strap([0.1] * 3), Config(), []) for n in range(count)]

    async def run():
        await asyncio.gather(*(subject.run() for subject in subjects))

    run_loop(SubjectsLoop(), run())
    assert (clock.rested_s > 0) == (count > 1)
    assert all(subject.monitor.totals()["beats"] == 3 for subject in subjects)


@pytest.mark.parametrize("count", [1, 100])
def test_only_with_many_subjects_do_chores_wait_for_each_other(count):
    loop, done = SubjectsLoop(), []

    async def run():
        with ExitStack() as stack:
            for _ in range(count):
                stack.enter_context(loop.keeping_up(lambda _: None))
            loop.when_convenient(lambda: done.append(1))
            loop.when_convenient(lambda: done.append(2))
            assert done == ([1, 2] if count == 1 else [])
            while len(done) < 2:
                await asyncio.sleep(0.01)
        assert done == [1, 2]

    run_loop(loop, asyncio.wait_for(run(), 10))
