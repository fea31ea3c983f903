"""Many files, analysed side by side in a pool, and the table of them all."""

import gc
import math
import time
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from ..base.errors import RtmonitorError
from ..outputs.cohort_table import CohortTable, follow_edits
from ..outputs.folder_lock import remove_drafts
from ..outputs.results import Results
from .analysis import Job, analyse_unless_done
from .missing_pressure import WARNINGS, cohort_warnings
from .pools import Pool

# One that it works on, and one on its way to it.
FILES_FOR_EACH_WORKER = 2
RESIZE_EVERY_S = 2.0
Result = TypeVar("Result")
KILLS_WORKERS = "its worker died, and so did the next, with this file alone; does it need more memory?"


@dataclass(frozen=True)
class Outcome:
    index: int
    """The job's place among all."""
    job: Job
    results: Results | None = None
    error: str = ""
    was_done: bool = False
    """Whether the results are an earlier run's."""


class Tally(NamedTuple):
    errors: dict[int, str]
    """By each failed job's place among all."""
    kept: int
    """How many results are an earlier run's."""
    warnings: list[str]
    """Those that are said once for all recordings."""


def failure_text(job: Job, error: Exception) -> str:
    if isinstance(error, RtmonitorError):
        return str(error)
    return f"{job.source}: unexpected {type(error).__name__}: {error}"


def attempt(job: Job) -> tuple[Results | None, str, bool]:
    """The `results`, `error` and `was_done` of its outcome. It raises nothing, so that the other files go on."""
    located = job.source
    try:
        located = job.located(job.source)
        results, was_done = analyse_unless_done(job, job.open())
    except Exception as error:
        return None, failure_text(job, error).replace(located, job.source), False
    return results, "", was_done


def _then_collect(function: Callable[[Job], Result], job: Job) -> Result:
    """Frees the monitor at once. It holds large arrays in a few objects, and the collector only counts objects."""
    result = function(job)
    gc.collect(1)
    return result


def each_result(
    function: Callable[[Job], Result], work: Sequence[Job], pool: Pool
) -> Iterator[tuple[int, Result | None]]:
    """Each job's place in `work` and its result, as they finish; None for one that kills its workers.

    A file whose worker died is done again at the end, and alone: memory may have been short.
    """
    interrupted = []
    for index, result in _attempts(function, work, range(len(work)), pool):
        if result is None:
            interrupted.append(index)
        else:
            yield index, result
    for suspect in interrupted:
        yield from _attempts(function, work, [suspect], pool)


def _attempts(
    function: Callable[[Job], Result], work: Sequence[Job], indexes: Iterable[int], pool: Pool
) -> Iterator[tuple[int, Result | None]]:
    """None where the worker died. Files are handed over a few at a time, so a scheduler's memory does not grow."""
    waiting, running = deque(indexes), dict[Future[Any], int]()
    room, measured_at_s = 1, -math.inf
    try:
        while waiting or running:
            if time.monotonic() - measured_at_s >= RESIZE_EVERY_S:
                pool.keep_going()
                room, measured_at_s = max(FILES_FOR_EACH_WORKER * pool.width(), 1), time.monotonic()
            while waiting and len(running) < room:
                index = waiting.popleft()
                job = replace(work[index], working_folder=pool.working_folder)
                running[pool.submit(partial(_then_collect, function), job)] = index
            wait(running, RESIZE_EVERY_S, FIRST_COMPLETED)
            for future in [future for future in running if future.done()]:
                index = running.pop(future)
                try:
                    yield index, pool.result(future)
                except ChildProcessError:
                    remove_drafts(work[index].folder)
                    yield index, None
                except CancelledError:
                    waiting.appendleft(index)
    except BaseException:
        pool.stop()
        for future, index in running.items():
            future.cancel()
            remove_drafts(work[index].folder)
        raise


def outcomes(work: Sequence[Job], pool: Pool) -> Generator[Outcome, None, None]:
    for index, attempted in each_result(attempt, work, pool):
        job = work[index]
        if attempted:
            yield Outcome(index, job, *attempted)
        else:
            yield Outcome(index, job, error=f"{job.source}: {KILLS_WORKERS}")


def tally(work: Sequence[Job], done: Iterable[Outcome], table: Path | None) -> Tally:
    """Takes an outcome for each job, in any order, and writes the table in that of `work`. It keeps no results."""
    errors, kept, warned = {}, 0, Counter[str]()
    with closing(CohortTable(len(work))) as rows:
        for outcome in done:
            index, job = outcome.index, outcome.job
            if results := outcome.results:
                rows.add(index, job.source, job.folder.name, results)
                warned.update(set(results["source"].warnings) & set(WARNINGS))
            else:
                rows.add_failure(index, job.source, job.subject, outcome.error)
                errors[index] = outcome.error
            kept += outcome.was_done
        if table:
            rows.write(table, work[0].layers.config())
            follow_edits(table.parent, (job.folder for job in work))  # A review may have gone on meanwhile.
    return Tally(dict(sorted(errors.items())), kept, cohort_warnings(warned, len(work) - len(errors)))


def analyse_cohort(
    work: Sequence[Job],
    pool: Pool,
    table: Path | None,
    on_outcome: Callable[[Outcome], None] = lambda _: None,
) -> Tally:
    """Prints nothing. Jobs may share a source, but not a folder."""

    def told(outcome: Outcome) -> Outcome:
        on_outcome(outcome)
        return outcome

    with closing(outcomes(work, pool)) as done:
        return tally(work, map(told, done), table)
