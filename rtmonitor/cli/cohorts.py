"""What `analyze` and `study` share for many files: a pool of processes, and a line for each file."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ..runtime.analysis import Job
from ..runtime.cluster import cluster_pool
from ..runtime.cohort import Outcome, Tally, analyse_cohort
from ..runtime.missing_pressure import WARNINGS
from ..runtime.pools import Pool, local_pool
from .analysing import KEPT, remarks_on
from .console import answer, say, say_warnings
from .options import Options
from .progress import compile_if_cold, progress


@contextmanager
def pool_for(work: Sequence[Job], options: Options) -> Iterator[Pool]:
    address = options["cluster"]
    if not address:  # The pool's processes would compile without a word.
        compile_if_cold(work[0].layers.config())
    with cluster_pool(address, say) if address else local_pool(options["jobs"], len(work)) as pool:
        yield pool


def _tell(outcome: Outcome, reword: Callable[[str], str], with_answer: bool) -> None:
    if not (results := outcome.results):
        say(f"rtmonitor: {outcome.error}")
        return
    beats = f"{results['totals']['beats']:,} beats{KEPT if outcome.was_done else ''}"
    part = f" ({selection})" if (selection := results["source"].selection) else ""
    say(f"{outcome.job.source}{part}: {results['source'].describe_in_full()}; {beats}")
    for sentence in answer(results["protocol"]) if with_answer else ():
        say(f"  {sentence}")
    for remark in remarks_on(results, outcome.job.folder, without=WARNINGS):
        say(reword(remark))


def analyse_many(
    work: Sequence[Job],
    pool: Pool,
    table: Path | None,
    reword: Callable[[str], str] = str,
    with_answers: bool = False,
) -> Tally:
    """With a progress bar, a line for each file, and a last one for them all. `reword` rewrites each warning."""
    counter = itertools.count(1)
    with progress(f"{len(work)} files", len(work)) as show:

        def on_outcome(outcome: Outcome) -> None:
            _tell(outcome, reword, with_answers)
            show(next(counter))

        tally = analyse_cohort(work, pool, table, on_outcome)
    say_warnings(map(reword, tally.warnings))
    if table:
        earlier = f", {tally.kept} of them earlier" if tally.kept else ""
        say(f"{len(work) - len(tally.errors)} of {len(work)} files analysed{earlier}. Table: {table}")
    return tally
