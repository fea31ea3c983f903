"""What the benchmarks share: the public data, timing, and tables as docs/ shows them."""

import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("RTMONITOR_DATA", ROOT.parent / "shared" / "data"))
FIGURES = ROOT / "docs" / "figures"
BEAT_SYMBOLS = frozenset("NLRBAaJSVrFejnE/fQ?")


def database(name: str) -> Path:
    if not (DATA / name).is_dir():
        raise SystemExit(f"{name} is not in {DATA}; set RTMONITOR_DATA (see docs/development.md)")
    return DATA / name


def best_time_s(work: Callable[[], object], repeats: int = 5) -> float:
    """The least processor time of several runs, after one that warms the caches."""
    work()
    times_s = []
    for _ in range(repeats):
        start_s = time.process_time()
        work()
        times_s.append(time.process_time() - start_s)
    return min(times_s)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print("| " + " | ".join(header) + " |")
    print("|" + "---|" * len(header))
    for row in rows:
        print("| " + " | ".join(str(cell) for cell in row) + " |", flush=True)
    print()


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
