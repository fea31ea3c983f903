"""The headline speeds of this checkout, side by side with an earlier commit's.

The versions take turns, since a shared machine's speed drifts. Each runs its own packages, entry points and kernels.
"""

import argparse
import math
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from statistics import median
from typing import TypeVar

from tests.support.data import database

from ..common import print_table
from .days import day_of_intervals, write_joined_ecg
from .versions import Cost, Version, earlier_commit, this_checkout

T = TypeVar("T")
Rows = Iterator[list[str]]
START_TURNS, DAY_TURNS, BEAT_TURNS, COMPILE_TURNS = 21, 7, 3, 2


def _in_turns(versions: Sequence[Version], measure: Callable[[Version], T], turns: int) -> list[list[T]]:
    """Each version's results."""
    results = [[measure(version) for version in versions] for _ in range(turns)]
    return [list(own) for own in zip(*results, strict=True)]


def _row(title: str, form: str, figures: Sequence[float]) -> list[str]:
    return [title, *("" if math.isnan(figure) else form.format(figure) for figure in figures)]


def _analyze(version: Version, source: object, cache: Path | None = None) -> Cost:
    with tempfile.TemporaryDirectory() as out:
        return version.python("-m", "rtmonitor", "analyze", source, "--out", out, cache=cache)


def _first_beat(version: Version, cache: Path | None = None) -> Cost:
    return version.python(
        "-m", "rtmonitor", "run", database("mitdb") / "100.hea", cache=cache, until=b'"beat"'
    )


def _write_30_intervals(folder: Path) -> Path:
    path = folder / "tiny.txt"
    path.write_text("".join(f"{800 + 40 * math.sin(beat):.0f}\n" for beat in range(30)))
    return path


def live(versions: Sequence[Version], _folder: Path) -> Rows:
    results = _in_turns(versions, lambda v: v.call("benchmarks.speed.live_path", "costs_us"), BEAT_TURNS)
    for case in results[0][0]:
        bulk_us, live_us = ([min(turn[case][side] for turn in own) for own in results] for side in (0, 1))
        yield _row(f"{case}: a beat in bulk", "{:.1f} µs", bulk_us)
        yield _row(f"{case}: a live beat", "{:.0f} µs", live_us)
        ratios = [one / other for one, other in zip(live_us, bulk_us, strict=True)]
        yield _row(f"{case}: live against bulk", "{:.1f} times", ratios)


def days(versions: Sequence[Version], folder: Path) -> Rows:
    for title, day in {"intervals": day_of_intervals(), "360 Hz ECG": write_joined_ecg(folder)}.items():
        # The first turn is left out, since it may have to compile.
        costs = [own[1:] for own in _in_turns(versions, partial(_analyze, source=day), 1 + DAY_TURNS)]
        title = f"`analyze` of a day of {title}"
        yield _row(f"{title}: time", "{:.2f} s", [min(c.elapsed_s for c in own) for own in costs])
        yield _row(f"{title}: processor time", "{:.2f} s", [min(c.processor_s for c in own) for own in costs])
        yield _row(f"{title}: peak memory", "{:.0f} MB", [max(c.peak_mb for c in own) for own in costs])


def peer(versions: Sequence[Version], _folder: Path) -> Rows:
    results = _in_turns(versions, lambda v: v.call("benchmarks.speed.rr_path", "costs_us"), BEAT_TURNS)
    least_us = {case: [min(turn[case] for turn in own) for own in results] for case in results[0][0]}
    for case, costs_us in least_us.items():
        yield _row(f"{case}: a beat", "{:.2f} µs", costs_us)
    peer_us = min(least_us["`pointprocess`"])
    yield _row(
        "the RR path against `pointprocess`",
        "{:.1f} times as fast",
        [peer_us / us for us in least_us["the RR path"]],
    )


def start(versions: Sequence[Version], folder: Path) -> Rows:
    commands: dict[str, Callable[[Version], Cost]] = {
        "`import numba`": lambda version: version.python("-c", "import numba"),
        "`analyze` of 30 intervals": partial(_analyze, source=_write_30_intervals(folder)),
        "the first beat of `run`": _first_beat,
        "`--help`": lambda version: version.python("-m", "rtmonitor", "--help"),
    }
    results = _in_turns(versions, lambda v: {title: run(v) for title, run in commands.items()}, START_TURNS)
    costs = {title: [[turn[title] for turn in own] for own in results] for title in commands}
    for title in commands:
        yield _row(title, "{:.2f} s", [median(cost.elapsed_s for cost in own) for own in costs[title]])
    for clock, title in {"elapsed_s": "", "processor_s": ", in processor time"}.items():
        numba_s, analyze_s = (
            [median(getattr(cost, clock) for cost in own) for own in costs[command]]
            for command in ("`import numba`", "`analyze` of 30 intervals")
        )
        ratios = [one / other for one, other in zip(analyze_s, numba_s, strict=True)]
        yield _row(f"a warm start against `import numba`{title}", "{:.2f} times", ratios)


def _pressure_compile(version: Version, cache: Path) -> Cost:
    """The first `analyze` with a pressure wave, once all that an ECG needs is in the cache."""
    if not (version.folder / "site" / "rtmonitor" / "base" / "pressure.py").exists():
        return Cost(math.nan, math.nan, math.nan)
    _analyze(version, "sim:rest?pressure=none&duration=60", cache)
    return _analyze(version, "sim:rest?pressure=wave&duration=60", cache)


def compiling(versions: Sequence[Version], folder: Path) -> Rows:
    intervals = _write_30_intervals(folder)

    def compile_all(version: Version) -> dict[str, Cost]:
        analyze_cache, run_cache = (Path(tempfile.mkdtemp(dir=folder)) for _ in range(2))
        costs = {
            "the first compile: `analyze` of intervals": _analyze(version, intervals, analyze_cache),
            "the first compile: `run` of ECG": _first_beat(version, run_cache),
        }
        costs["what pressure adds to the first compile"] = _pressure_compile(version, analyze_cache)
        return costs

    results = _in_turns(versions, compile_all, COMPILE_TURNS)
    for case in results[0][0]:
        yield _row(case, "{:.1f} s", [min(turn[case].elapsed_s for turn in own) for own in results])
        processor_s = [min(turn[case].processor_s for turn in own) for own in results]
        yield _row(f"{case}, in processor time", "{:.1f} s", processor_s)


PARTS = {"live": live, "days": days, "peer": peer, "start": start, "compile": compiling}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--against", default="093db4a", metavar="COMMIT", help="the earlier commit")
    parser.add_argument(
        "--keep", type=Path, metavar="FOLDER", help="keep the compiled commit here, for next time"
    )
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        versions = [earlier_commit(options.against, options.keep or folder), this_checkout(folder)]
        rows = (row for name in options.parts or PARTS for row in PARTS[name](versions, folder))
        print_table(["Measure", *(version.name for version in versions)], rows)


if __name__ == "__main__":
    main()
