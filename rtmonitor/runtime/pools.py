"""Where a cohort's files are analysed: in this process, in several, or on a cluster."""

import multiprocessing
import os
import signal
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ..base.errors import RtmonitorError


class PoolFailure(RtmonitorError):
    """No further file can be analysed."""


class Pool(ABC):
    working_folder = Path()
    """Where its workers must start from, to follow a relative path."""

    @abstractmethod
    def width(self) -> int:
        """How many files it can work on at once, just now."""

    @abstractmethod
    def submit(self, function: Callable[[Any], Any], argument: Any) -> Future[Any]: ...

    def result(self, future: Future[Any]) -> Any:
        """Raises ChildProcessError if a process died of this very work, and CancelledError to hand the work back."""
        return future.result()

    def keep_going(self) -> None:  # noqa: B027
        """Called every few seconds while work is under way. Raises PoolFailure if that will never be done."""

    def stop(self) -> None:  # noqa: B027
        """Abandon the work that is under way."""


class ThisProcess(Pool):
    def width(self) -> int:
        return 0  # Nothing is gained by handing it work ahead of time.

    def submit(self, function: Callable[[Any], Any], argument: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(function(argument))
        return future


def _end_with_parent() -> None:
    """A parent that is killed cannot stop its workers, so each waits for its end on a thread."""
    parent = multiprocessing.parent_process()
    assert parent
    parent.join()
    os._exit(1)


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            function, argument = pipe.recv()
            pipe.send(function(argument))


class _Worker:
    """A process that has one piece of work at a time, so that only that piece is blamed if it dies."""

    def __init__(self) -> None:
        # Spawned, since the progress bar's thread may hold a lock at the moment of a fork.
        context = multiprocessing.get_context("spawn")
        self.pipe, its_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(its_end,))
        with its_end:
            self.process.start()

    def close(self) -> None:
        self.pipe.close()
        self.process.join()


class Processes(Pool):
    def __init__(self, count: int) -> None:
        self._count = count
        self._threads = ThreadPoolExecutor(count)
        self._lock = threading.Lock()
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._is_stopped = False

    def width(self) -> int:
        return self._count

    def submit(self, function: Callable[[Any], Any], argument: Any) -> Future[Any]:
        return self._threads.submit(self._hand_over, function, argument)

    def _hand_over(self, function: Callable[[Any], Any], argument: Any) -> Any:
        with self._lock:
            if self._is_stopped:
                return None
            worker = self._idle.pop() if self._idle else _Worker()
            self._busy.add(worker)
        try:
            worker.pipe.send((function, argument))
            result = worker.pipe.recv()
        except (EOFError, OSError):
            with self._lock:
                self._busy.remove(worker)
                worker.close()
            raise ChildProcessError from None
        with self._lock:
            self._busy.remove(worker)
            self._idle.append(worker)
        return result

    def stop(self) -> None:
        with self._lock:
            self._is_stopped = True
            for worker in self._busy:
                worker.process.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._idle:  # So that they end side by side.
            worker.pipe.close()
        while self._idle:
            self._idle.pop().close()


@contextmanager
def local_pool(processes: int | None, files: int) -> Iterator[Pool]:
    count = min(processes or os.cpu_count() or 1, files)
    pool = ThisProcess() if count == 1 else Processes(count)
    try:
        yield pool
    finally:
        pool.stop()
