"""What the benchmarks share: timing, and tables as docs/validation/ shows them."""

import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from tests.support.data import ROOT

FIGURES = ROOT / "docs" / "figures"


def best_time_s(work: Callable[[], object], repeats: int = 5) -> float:
    """The least processor time of several runs, after one that warms the caches."""
    work()
    times_s = []
    for _ in range(repeats):
        start_s = time.process_time()
        work()
        times_s.append(time.process_time() - start_s)
    return min(times_s)


def best_times_s(*works: Callable[[], object], turns: int = 20) -> list[float]:
    """For a comparison. They take turns, since a shared machine's speed drifts by half within a minute."""
    times_s = [[best_time_s(work, repeats=1) for work in works] for _ in range(turns)]
    return [min(own) for own in zip(*times_s, strict=True)]


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print("| " + " | ".join(header) + " |")
    print("|" + "---|" * len(header))
    for row in rows:
        print("| " + " | ".join(str(cell) for cell in row) + " |", flush=True)
    print()


def run_named_parts(*parts: Callable[[Path], None]) -> None:
    """Runs those that the command line names, or else all, each with a temporary folder."""
    by_name = {part.__name__: part for part in parts}
    for name in sys.argv[1:] or by_name:
        with tempfile.TemporaryDirectory() as folder:
            by_name[name](Path(folder))


@contextmanager
def quiet_stdout() -> Iterator[None]:
    """`pointprocess` draws a progress bar from C++."""
    kept = os.dup(1)
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    try:
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)
