"""Where a cohort's files are analysed: in this process, in several, or on a cluster."""

import os
import signal
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..base.errors import RtmonitorError

MAX_WINDOWS_PROCESSES = 61


class PoolFailure(RtmonitorError):
    """No further file can be analysed."""


class Pool(ABC):
    start = Path()
    """Where its workers must start from, to follow a relative path."""

    @abstractmethod
    def width(self) -> int:
        """How many files it can work on at once, just now."""

    @abstractmethod
    def submit(self, function: Callable[[Any], Any], argument: Any) -> Future[Any]: ...

    def result(self, future: Future[Any]) -> Any:
        """Raises ChildProcessError if the process that had this work died."""
        return future.result()


class ThisProcess(Pool):
    def width(self) -> int:
        return 0  # Nothing is gained by handing it work ahead of time.

    def submit(self, function: Callable[[Any], Any], argument: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(function(argument))
        return future


class Processes(Pool):
    def __init__(self, count: int) -> None:
        self._count = min(count, MAX_WINDOWS_PROCESSES) if sys.platform == "win32" else count
        self.executor = self._start()

    def _start(self) -> Executor:
        import multiprocessing
        from concurrent.futures import ProcessPoolExecutor

        # Spawned, since the progress bar's thread may hold a lock at the moment of a fork.
        context = multiprocessing.get_context("spawn")
        return ProcessPoolExecutor(self._count, context, signal.signal, (signal.SIGINT, signal.SIG_DFL))

    def width(self) -> int:
        return self._count

    def submit(self, function: Callable[[Any], Any], argument: Any) -> Future[Any]:
        try:
            return self.executor.submit(function, argument)
        except BrokenExecutor:  # The files that were under way have failed, but the rest need not.
            self.executor = self._start()
            return self.executor.submit(function, argument)

    def result(self, future: Future[Any]) -> Any:
        try:
            return future.result()
        except BrokenExecutor:
            raise ChildProcessError("a process was killed; try --resume --jobs 1") from None


@contextmanager
def local_pool(processes: int | None, files: int) -> Iterator[Pool]:
    count = min(processes or os.cpu_count() or 1, files)
    if count == 1:
        yield ThisProcess()
        return
    pool = Processes(count)
    try:
        yield pool
    finally:
        pool.executor.shutdown(cancel_futures=True)
