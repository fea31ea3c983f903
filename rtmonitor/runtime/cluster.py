"""A Dask cluster as a pool. Its workers see the same storage, so only names and settings are sent."""

import logging
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..base.errors import ConfigError
from .pools import Pool, PoolFailure
from .receipts import build_id

MISSING_BUILD = "another version, or none"


def _on_a_worker(expected: str) -> Callable[[bytes | None], Any]:
    """The function is nested, so that it is sent whole and runs wherever rtmonitor is missing or different."""
    missing = MISSING_BUILD

    def call(work: bytes | None) -> tuple[str, str, bytes | None]:
        import pickle

        try:
            from rtmonitor.runtime.receipts import build_id

            build = build_id()
        except ImportError:
            build = missing
        if build != expected or work is None:
            from distributed import get_worker

            return build, str(get_worker().name) if work else "", None
        function, argument = pickle.loads(work)
        return build, "", pickle.dumps(function(argument))

    return call


def _refusal(builds: dict[str, str]) -> PoolFailure:
    listed = "; ".join(f"worker {name} has {build}" for name, build in builds.items())
    return PoolFailure(f"this is rtmonitor {build_id()}, but {listed}; install the same one there")


class ClusterPool(Pool):
    def __init__(self, client: Any) -> None:
        self._client, self._executor = client, client.get_executor(pure=False)
        self.start = Path.cwd()
        self._call = _on_a_worker(build_id())

    def check_workers(self) -> None:
        answers = self._client.run(self._call, None)
        workers = self._client.scheduler_info(n_workers=-1)["workers"]
        others = {
            str(workers.get(address, {}).get("name", address)): build
            for address, (build, _, _) in answers.items()
            if build != build_id()
        }
        if others:
            raise _refusal(others)

    def width(self) -> int:
        try:
            return int(sum(self._client.nthreads().values()))
        except Exception:
            raise self._lost() from None

    def submit(self, function: Callable[[Any], Any], argument: Any) -> Future[Any]:
        try:
            future: Future[Any] = self._executor.submit(self._call, pickle.dumps((function, argument)))
        except Exception:
            raise self._lost() from None
        return future

    def result(self, future: Future[Any]) -> Any:
        from distributed import KilledWorker

        try:
            build, worker, result = future.result()
        except KilledWorker:
            raise ChildProcessError("every worker that took it died; does it need more memory?") from None
        except Exception:
            raise self._lost() from None
        if result is None:  # This worker joined after the start.
            raise _refusal({worker: build})
        return pickle.loads(result)

    def _lost(self) -> PoolFailure:
        return PoolFailure("the Dask scheduler was lost; start it again, and add --resume")


@contextmanager
def cluster_pool(address: str, say: Callable[[str], None]) -> Iterator[Pool]:
    try:
        import distributed
    except ImportError:
        raise ConfigError(
            "--cluster needs the cluster extra: in the checkout, run pip install '.[cluster]'"
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise ConfigError(
            f"no Dask scheduler answers at {address} ({error}); start one with `dask scheduler`"
        ) from None
    with client:
        pool = ClusterPool(client)
        if not pool.width():
            say(f"Waiting for a worker; start one with `dask worker {address}`.")
            client.wait_for_workers(1)
        pool.check_workers()
        yield pool
