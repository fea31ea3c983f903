"""Runs every subject in one event loop, on a thread of its own, so that a frozen terminal stops nothing.

A plan is one source. If that is a group, as an MQTT wildcard is, each subject that it finds is a member.
"""

import asyncio
import math
import threading
import time
from collections.abc import Callable
from contextlib import AsyncExitStack, aclosing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..base.errors import RtmonitorError
from ..base.json_text import well_formed
from ..base.summaries import describe_totals
from ..outputs.dashboard.view import View
from ..outputs.line_writer import LineWriter
from ..outputs.registry import make_sinks
from ..outputs.sink import SinkRequest
from ..sources.dates import DAY_S
from ..sources.kinds import LiveSource, SourceGroup, StoredSource
from ..sources.pacing import Pace
from .controls import controls_for
from .further import FurtherSource
from .loop import run_loop
from .notices import Notices
from .plans import EMBEDDED, Plan, RunOptions, destinations, origin_of
from .restarts import Restarts
from .roster import Roster
from .subject import Subject
from .turns import SubjectsLoop
from .warmup import warm_up_pressure, waves_of

WARNINGS_EVERY_S = 1.0
PIPE_CLOSED = "the program that read the monitor's output has closed it"
PAST_A_DAY = "this run has passed a day; with --daily, each day would get a recording and results of its own"


class Session:
    def __init__(self, plans: list[Plan], options: RunOptions) -> None:
        self._roster = Roster()
        self.views = self._roster.views
        self.subjects: list[Subject] = []
        self.errors: list[BaseException] = []
        self.last_words: list[str] = []
        self.losses: list[str] = []
        self.started, self.finished = threading.Event(), threading.Event()
        self.notices = Notices()
        self.has_many = len(plans) > 1 or isinstance(plans[0].source, SourceGroup)
        self._plans, self._options = plans, options
        self._loop, self._started_s = SubjectsLoop(), time.monotonic()
        self._stopping = asyncio.Event()
        self._stop_cause = self._embedded_url = ""
        self._plans_down = 0
        self._lines = LineWriter(1, lambda: self.stop(PIPE_CLOSED)) if options.jsonl else None

    def start(self) -> None:
        threading.Thread(target=self._run_thread, name="monitor", daemon=True).start()

    def stop(self, cause: str = "") -> None:
        """Without a cause the end is on purpose. Only the first call counts, since one end brings on others."""
        self._call(self._stop, cause)

    def _stop(self, cause: str) -> None:
        if not self._stopping.is_set():
            self._stop_cause = cause
            self._stopping.set()

    def _call(self, action: Callable[..., None], *arguments: Any) -> None:
        with suppress(RuntimeError):  # The loop has already closed.
            self._loop.call_soon_threadsafe(action, *arguments)

    def _run_thread(self) -> None:
        try:
            run_loop(self._loop, self._run())
        except BaseException as error:
            self.errors.append(error)
        finally:
            self.finished.set()
            self.started.set()

    async def _run(self) -> None:
        async with AsyncExitStack() as stack:
            embedding = [plan.config.mqtt for plan in self._plans if plan.config.mqtt.url == EMBEDDED]
            if embedding:
                from ..mqtt.embedded import embedded_broker

                self._embedded_url = await stack.enter_async_context(
                    embedded_broker(embedding[0].embedded_port)
                )
                self.notices.say(f"Embedded broker at {self._embedded_url}")
            running = asyncio.gather(*map(self._run_plan, self._plans))
            while not (await asyncio.wait((running,), timeout=WARNINGS_EVERY_S))[0]:
                self._pass_on_warnings()
                self._roster.drop_departed_views()
                self._suggest_daily()
            self._pass_on_warnings()
            running.result()

    def _pass_on_warnings(self) -> None:
        sources = [plan.source for plan in self._plans] + [subject.source for subject in self.subjects]
        for source in sources:
            self.notices.pass_on_warnings(source.info)

    def _suggest_daily(self) -> None:
        """It goes by this process's time. A gateway may have run for days before it was joined."""
        if time.monotonic() - self._started_s > DAY_S and any(
            plan.is_live
            and not plan.config.recording.daily
            and (plan.record is not False or self._options.out)
            for plan in self._plans
        ):
            self.notices.warn(PAST_A_DAY)

    async def _until_stopped(self, work: "asyncio.Future[Any]", timeout_s: float = math.inf) -> bool:
        """Returns whether the work ended first. If not, it is still running."""
        stopping = asyncio.ensure_future(self._stopping.wait())
        timeout = None if math.isinf(timeout_s) else timeout_s
        await asyncio.wait((work, stopping), timeout=timeout, return_when=asyncio.FIRST_COMPLETED)
        stopping.cancel()
        return work.done()

    async def _run_plan(self, plan: Plan, is_member: bool = False) -> None:
        """One subject's failure is kept for the end, and touches no other."""
        try:
            if isinstance(plan.source, SourceGroup):
                await self._run_group(plan, plan.source)
            else:
                await self._run_subject(plan, plan.source, is_member)
        except Exception as error:
            self.errors.append(error)
            if self.has_many and isinstance(error, RtmonitorError):
                self.notices.say(f"{plan.name or plan.source.info.name} has stopped: {error}")

    async def _run_group(self, plan: Plan, group: SourceGroup) -> None:
        members: set[asyncio.Task[None]] = set()

        async def admit() -> None:
            async with aclosing(group.members()) as sources:
                async for source in sources:
                    own_plan = replace(plan, source=source, name=None)
                    members.add(member := asyncio.create_task(self._run_plan(own_plan, is_member=True)))
                    member.add_done_callback(members.discard)

        self.notices.say(f"Waiting for subjects: {group.info.describe()}")
        self.started.set()
        admitting = asyncio.create_task(admit())
        if not await self._until_stopped(admitting, self._options.duration_s):
            self._stopping.set()
            admitting.cancel()
        await asyncio.wait([admitting, *members])
        if not admitting.cancelled():
            admitting.result()

    async def _prepare(
        self, plan: Plan, source: StoredSource | LiveSource, further: list[FurtherSource]
    ) -> bool:
        """Returns whether the main source is ready.

        Alone, a subject's missing device is an error at once. Among others, or in a run of days, it is looked for
        until it comes.
        """
        tolerated = (RtmonitorError,) if self.has_many or plan.config.recording.daily else ()
        is_ready = False
        with suppress(*tolerated):
            if isinstance(source, LiveSource):
                await source.prepare()
            is_ready = True
        for each in further:
            with suppress(*tolerated):
                await each.prepare()
        if "pressure" in waves_of(source.info):
            await asyncio.to_thread(warm_up_pressure)
        return is_ready

    async def _run_subject(self, plan: Plan, source: StoredSource | LiveSource, is_member: bool) -> None:
        further = [FurtherSource(each, source.info) for each in plan.further]
        preparing = asyncio.ensure_future(self._prepare(plan, source, further))
        if not await self._until_stopped(preparing):
            preparing.cancel()
            await asyncio.wait((preparing,))
            return
        options, restarts = self._options, Restarts(self._options.duration_s)
        needs_preparing = not preparing.result()
        while True:
            subject = Subject(
                self._roster.take_name(well_formed(plan.name or source.info.name)),
                source,
                plan.config,
                [],
                pace=Pace(options.speed, options.start_s),
                markers=plan.markers,
                duration_s=options.start_s + restarts.left_s,
                needs_preparing=needs_preparing,
                further=further,
            )
            try:
                await self._follow(plan, subject)
                return
            except Exception as error:
                if not await self._await_restart(subject, error, restarts, is_member):
                    raise
            finally:
                if is_member and not self._stopping.is_set():
                    self._let_go(subject)
            if self._stopping.is_set():
                return
            if not is_member:
                self._let_go(subject)
            needs_preparing = subject.needs_preparing  # A device that was chosen stays the subject's.

    async def _follow(self, plan: Plan, subject: Subject) -> None:
        self.subjects.append(subject)
        self.notices.say(f"{subject.name}: {subject.source.info.describe_in_full()}")
        self._attach_sinks(plan, subject)
        running = asyncio.ensure_future(subject.run())
        announcing = asyncio.create_task(self._announce(subject))
        await self._until_stopped(running)
        subject.stop(self._stop_cause)
        await asyncio.wait((running,))
        announcing.cancel()
        self.last_words += [sink.last_words for sink in subject.sinks if sink.last_words]
        self.losses += [f"{subject.name}: {loss}" for loss in subject.losses]
        running.result()

    async def _await_restart(
        self, subject: Subject, error: Exception, restarts: Restarts, is_member: bool
    ) -> bool:
        """Returns whether to begin the subject again, which only daily live runs do. If all are down, the run ends."""
        if subject.pace or not subject.monitor.config.recording.daily or self._stopping.is_set():
            return False
        if not is_member and self._plans_down + 1 == len(self._plans):
            self._stop("")
            return False
        if (wait_s := restarts.next_wait_s()) is None:
            return False
        if restarts.count == 1:  # Only the first is kept, since each holds on to its whole monitor.
            self.errors.append(error)
        cause = error if isinstance(error, RtmonitorError) else repr(error)
        self.notices.say(f"{subject.name} has stopped, and begins again in {wait_s:.0f} s: {cause}")
        self._plans_down += not is_member
        with suppress(TimeoutError):
            await asyncio.wait_for(self._stopping.wait(), wait_s)
        self._plans_down -= not is_member
        return True

    def _let_go(self, subject: Subject) -> None:
        """Says its totals now and forgets it. Members and restarts have no limit, so they cannot wait for the end."""
        self._pass_on_warnings()
        if subject.opened.is_set():
            self.notices.say(f"{subject.name}: {describe_totals(subject.monitor.totals())}")
        self.subjects.remove(subject)
        self._roster.depart(subject.name)
        if subject.monitor.config.recording.daily:  # No file can clash, so it keeps its id when it returns.
            self._roster.give_back_name(subject.name)

    async def _announce(self, subject: Subject) -> None:
        await subject.opened.wait()
        for sink in subject.sinks:
            if sink.first_words:
                self.notices.say(sink.first_words)
        self._pass_on_warnings()
        self.started.set()

    def _attach_sinks(self, plan: Plan, subject: Subject) -> None:
        config, view = plan.config, None
        if config.mqtt.url == EMBEDDED:
            config = config.changed({"mqtt.url": self._embedded_url, "mqtt.version": "3.1.1"})
        if self._options.dashboard:
            view = View(subject.name, subject.monitor.columns, controls_for(subject, self._call))
            view.outputs = lambda: [(sink.name, sink.state, sink.trouble) for sink in subject.sinks]
            self.views.append(view)
            self.notices.lone_view = None if self.has_many else view
        recording, folder, report = destinations(plan, self._options, subject.name)
        if isinstance(plan.record, Path) and recording != plan.record:
            self.notices.say(f"{plan.record} is from an earlier run and stays as it is")
        subject.sinks = make_sinks(
            SinkRequest(
                subject.name,
                subject.source,
                config,
                subject.monitor,
                self.notices.warn,
                recording,
                folder,
                report,
                self._lines,
                view,
                origin_of(plan, self._options, recording, folder),
                log=self.notices.say if self._options.log else None,
                say=self.notices.say,
            )
        )
