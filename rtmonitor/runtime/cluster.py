"""A Dask cluster as a pool. Its workers see the same storage, so only names and settings are sent."""

import inspect
import logging
import pickle
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any
from weakref import WeakSet, WeakValueDictionary

from ..base.errors import ConfigError
from . import cluster_task
from .pools import Pool, PoolFailure

# Time enough to start a worker again, whether a person or a batch system does it.
WORKER_PATIENCE_S = 300.0
FIRST_WORKER_POLL_S = 0.2


def _remote(function: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
    """A call to one of `cluster_task`'s functions, made only of what every Python can unpickle."""
    names = {"source": inspect.getsource(cluster_task), "module": {}, "arguments": arguments}
    return partial(eval, f"exec(source, module) or module['{function.__name__}'](*arguments)", names)


def _is_at_work(keys: list[str], dask_worker: Any) -> bool:
    """Runs on a worker, which may have gone on, or finished one of these tasks, since the scheduler last heard."""
    has_finished_one = any(key in dask_worker.data for key in keys)
    return dask_worker.status.name != "paused" or dask_worker.state.executing_count > 0 or has_finished_one


def _refusal(installations: dict[str, str]) -> PoolFailure:
    listed = "; ".join(f"worker {name} has {found}" for name, found in installations.items())
    return PoolFailure(
        f"this is rtmonitor {cluster_task.installation()}, but {listed}; install the same versions there"
    )


@contextmanager
def _asking_the_scheduler() -> Iterator[None]:
    try:
        yield
    except (ChildProcessError, CancelledError):
        raise
    except Exception:
        raise PoolFailure("the Dask scheduler was lost; start it again, and add --resume") from None


class ClusterPool(Pool):
    def __init__(self, client: Any, say: Callable[[str], None]) -> None:
        self._client, self._executor, self._say = client, client.get_executor(), say
        self.working_folder = Path.cwd()
        self._start_one = f"start one with `dask worker {client.scheduler.address}`"
        self._futures: WeakValueDictionary[str, Future[Any]] = WeakValueDictionary()
        self._orphaned: WeakSet[Future[Any]] = WeakSet()
        self._trouble, self._trouble_since_s = "", 0.0

    def _workers(self) -> dict[str, dict[str, Any]]:
        with _asking_the_scheduler():  # `scheduler_info` would hide that it does not answer.
            return dict(self._client.sync(self._client.scheduler.identity, n_workers=-1)["workers"])

    def check_workers(self) -> None:
        if not self._workers():
            self._say(f"Waiting for a worker; {self._start_one}.")
        while not (workers := self._workers()):
            time.sleep(FIRST_WORKER_POLL_S)
        with _asking_the_scheduler():  # A worker that dies just now is no reason to stop.
            answers = self._client.run(
                _remote(cluster_task.installation), workers=list(workers), on_error="ignore"
            )
        ours = cluster_task.installation()
        if others := {str(workers[at]["name"]): found for at, found in answers.items() if found != ours}:
            raise _refusal(others)

    def width(self) -> int:
        return sum(worker["nthreads"] for worker in self._workers().values() if worker["status"] == "running")

    def submit(self, function: Callable[[Any], Any], argument: Any) -> Future[Any]:
        key = f"rtmonitor-{uuid.uuid4().hex}"
        call = _remote(
            cluster_task.work, cluster_task.installation(), key, pickle.dumps((function, argument))
        )
        with _asking_the_scheduler():
            future: Future[Any] = self._executor.submit(call, key=key)
        self._futures[key] = future
        return future

    def result(self, future: Future[Any]) -> Any:
        from distributed import KilledWorker

        if future in self._orphaned:
            raise ChildProcessError
        with _asking_the_scheduler():
            try:
                ending, answer = future.result()
            except KilledWorker:
                raise ChildProcessError from None
        if ending == cluster_task.WAS_BEGUN:
            raise ChildProcessError
        if ending == cluster_task.REFUSED:  # This worker joined after the start.
            raise _refusal(answer)
        return pickle.loads(answer)

    def keep_going(self) -> None:
        workers = self._workers()
        resting = self._resting_queues([at for at, worker in workers.items() if worker["status"] == "paused"])
        # Dask can leave tasks in the queue of a paused worker while others are idle.
        for key in chain.from_iterable(resting.values()):
            if future := self._futures.get(key):
                future.cancel()
        if len(resting) < len(workers):
            self._trouble = ""
        elif workers:
            self._wait_for(
                "every worker is paused for lack of memory", "restart them with more --memory-limit"
            )
        elif not self._find_orphans():
            self._wait_for("no worker is left", self._start_one)

    def _resting_queues(self, paused: list[str]) -> dict[str, list[str]]:
        """The queue of each paused worker that has nothing under way. The scheduler's counts lag, so they are asked."""
        if not paused:
            return {}
        with _asking_the_scheduler():
            queues = self._client.processing()
            keys = [key for at in paused for key in queues.get(at, ())]
            at_work = self._client.run(_is_at_work, keys, workers=paused, on_error="ignore")
        return {at: queues.get(at, []) for at in paused if not at_work.get(at)}

    def _find_orphans(self) -> bool:
        """Fails the work that died with the last worker, since none can report it. Returns whether there was any."""
        from distributed import Event

        found = False
        for key, future in list(self._futures.items()):
            with _asking_the_scheduler():
                if not future.done() and Event(key, self._client).is_set() and future.cancel():
                    self._orphaned.add(future)
                    found = True
        return found

    def _wait_for(self, trouble: str, remedy: str) -> None:
        if trouble != self._trouble:
            self._trouble, self._trouble_since_s = trouble, time.monotonic()
            self._say(f"Waiting for up to {WORKER_PATIENCE_S:g} s, since {trouble}; {remedy}.")
        elif time.monotonic() - self._trouble_since_s > WORKER_PATIENCE_S:
            raise PoolFailure(f"{trouble}; {remedy}, and add --resume")


@contextmanager
def cluster_pool(address: str, say: Callable[[str], None]) -> Iterator[Pool]:
    try:
        import distributed
    except ImportError:
        raise ConfigError(
            "--cluster needs the cluster extra: in the checkout, run pip install '.[cluster]'"
        ) from None
    # These log a traceback for each connection that is lost. What that means for the run is said here.
    for name in ("distributed", "distributed.client", "tornado.application", "asyncio", "concurrent.futures"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise ConfigError(
            f"no Dask scheduler answers at {address} ({error}); start one with `dask scheduler`"
        ) from None
    with client:
        pool = ClusterPool(client, say)
        pool.check_workers()
        yield pool
