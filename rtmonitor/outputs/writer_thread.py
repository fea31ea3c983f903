"""A thread that writes results, so that a slow disk never holds up the event loop."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

COMFORTABLE_JOBS = 50
"""A replay at full speed waits while more than this many are unfinished."""


class WriterThread:
    """Runs jobs one at a time, in the order in which they were given. Each job deals with its own errors."""

    def __init__(self) -> None:
        self._executor = ThreadPoolExecutor(1, "results")
        # Each count is raised by only one thread, so their difference needs no lock.
        self._given = self._done = 0

    @property
    def unfinished(self) -> int:
        return self._given - self._done

    @property
    def is_behind(self) -> bool:
        return self.unfinished > COMFORTABLE_JOBS

    def submit(self, job: Callable[[], None]) -> None:
        self._given += 1
        self._executor.submit(self._run, job)

    def _run(self, job: Callable[[], None]) -> None:
        try:
            job()
        finally:
            self._done += 1

    async def finish(self, last_job: Callable[[], None] = lambda: None) -> None:
        """Waits for all the jobs and for this last one, whose error is raised here. The thread then ends."""
        last = self._executor.submit(last_job)
        self._executor.shutdown(wait=False)
        await asyncio.wrap_future(last)
