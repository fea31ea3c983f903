"""`rtmonitor analyze`."""

import itertools
import os
import signal
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..errors import InputError
from ..safe_text import printable, safe_name
from .common import (
    as_overrides,
    config_options,
    describe_totals,
    progress_bar,
    protocol_options,
    reading_options,
    say,
    source_options,
)

if TYPE_CHECKING:
    from ..analysis import Job, Outcome

COHORT_NAME = "cohort.csv"


@click.command("analyze")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "--out", required=True, type=click.Path(path_type=Path), metavar="DIR", help="Where results go."
)
@click.option("--report", is_flag=True, help="Also write report.html.")
@click.option("--jobs", type=click.IntRange(1), metavar="N", help="Processes; by default one for each core.")
@protocol_options
@reading_options
@config_options
def command(
    files: tuple[str, ...],
    out: Path,
    report: bool,
    jobs: int | None,
    protocol: str | None,
    age: str | None,
    markers: Path | None,
    channel: str | None,
    rate_hz: float | None,
    unit: str | None,
    config_path: Path | None,
    overrides: tuple[str, ...],
) -> int:
    """Run files or folders through the monitor at full speed.

    Each gets DIR/<file stem>/ with beats.csv, alerts.csv and summary.json. Several also get DIR/cohort.csv.
    """
    from ..config.load import load_layers
    from ..markers import read_markers

    layers = load_layers(
        config_path, as_overrides(overrides, {"protocol.name": protocol, "protocol.age_years": age})
    )
    options = source_options(layers.config(), channel, rate_hz, unit)
    listed = read_markers(markers) if markers else []
    sources = list(dict.fromkeys(source for file in files for source in _expand(file, out)))

    from ..analysis import Job
    from ..warmup import announcing_compiles

    work = [
        Job(source, out / name, layers, options, listed, report)
        for source, name in zip(sources, folder_names(sources), strict=True)
    ]
    with announcing_compiles(say):
        if len(files) == 1 and not Path(files[0]).is_dir():
            return _analyse_one(work[0])
        return _analyse_cohort(work, out, min(jobs or os.cpu_count() or 1, len(work)))


def _expand(file: str, out: Path) -> list[str]:
    from ..sources import find_driver

    if not file or not Path(file).is_dir():
        return [file]
    found: list[Path] = find_driver(file)[0].list_recordings(Path(file))
    if out.resolve() != Path(file).resolve() and out.resolve().is_relative_to(Path(file).resolve()):
        found = [path for path in found if not path.resolve().is_relative_to(out.resolve())]
    if not found:
        raise InputError(f"{file} holds no recordings")
    return [str(path) for path in found]


def folder_names(sources: Sequence[str]) -> list[str]:
    """The stem; where stems clash, with the parent folder or the suffix, and failing that a number."""

    def candidates(source: str) -> Iterator[str]:
        path = Path(source)
        stem = path.stem if path.exists() else source.partition("?")[0].replace(":", "-")
        yield from (stem, f"{path.resolve().parent.name}-{stem}", f"{stem}-{path.suffix[1:]}")

    choices = [[safe_name(name) for name in candidates(source)] for source in sources]
    # Compared without case, as the disks of Windows and macOS do.
    uses = Counter(name.lower() for names in choices for name in set(names))
    uses[COHORT_NAME] += 2
    chosen = []
    for names in choices:
        numbered = (name for n in itertools.count(1) if not uses[(name := f"{names[0]}-{n}").lower()])
        chosen.append(next((name for name in names if uses[name.lower()] == 1), None) or next(numbered))
        uses[chosen[-1].lower()] += 1
    return chosen


def _remarks(summary: dict[str, Any], markers_given: int) -> list[str]:
    source = summary["source"]
    remarks = [f"Warning: {warning}" for warning in source["warnings"]]
    if source["skipped"]:
        remarks.append(f"Warning: rows skipped as unreadable: {source['skipped']}")
    if (unused := markers_given - len(summary["markers"])) > 0:
        remarks.append(f"Warning: markers after the end of the recording: {unused}")
    return remarks


def _analyse_one(job: "Job") -> int:
    from ..analysis import analyse
    from ..sources import open_stored

    source = open_stored(job.source, job.options)
    say(f"{job.source}: {source.info.describe()}")
    with progress_bar() as bar:
        task = bar.add_task(printable(source.info.name), total=source.info.duration_s)
        summary = analyse(job, source, lambda time_s: bar.update(task, completed=time_s))
    for remark in _remarks(summary, len(job.markers)):
        say(remark)
    say(f"{describe_totals(summary['totals'])}\nResults: {job.folder}")
    return 0


def _outcomes(work: Sequence["Job"], processes: int) -> Iterator["Outcome"]:
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor, as_completed
    from concurrent.futures.process import BrokenProcessPool

    from ..analysis import Outcome, attempt
    from ..warmup import warm_up

    if processes == 1:
        yield from map(attempt, work)
        return
    warm_up([work[0].layers.config()], with_tables=True)  # Or each process would compile for itself.
    # Spawned, since the progress bar's thread may hold a lock at the moment of a fork.
    pool = ProcessPoolExecutor(
        processes, multiprocessing.get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_DFL)
    )
    try:
        futures = {pool.submit(attempt, job): job for job in work}
        for future in as_completed(futures):
            try:
                yield future.result()
            except BrokenProcessPool:
                yield Outcome(
                    futures[future], error=f"{futures[future].source}: a process was killed; try --jobs 1"
                )
    finally:
        pool.shutdown(cancel_futures=True)
        for part in (part for job in work for part in job.folder.glob("*.part")):  # Left by Ctrl-C.
            part.unlink()


def _analyse_cohort(work: Sequence["Job"], out: Path, processes: int) -> int:
    from ..analysis import write_cohort
    from .main import BAD_INPUT_STATUS

    done = {}
    with progress_bar() as bar:
        task = bar.add_task(f"{len(work)} files", total=len(work))
        for outcome in _outcomes(work, processes):
            done[outcome.job.source] = outcome
            lines = [f"rtmonitor: {outcome.error}"]
            if outcome.summary:
                lines = [
                    f"{outcome.job.source}: {outcome.description}; {outcome.summary['totals']['beats']:,} beats"
                ]
                lines += _remarks(outcome.summary, len(outcome.job.markers))
            for line in lines:
                bar.console.print(printable(line), markup=False, highlight=False, emoji=False, soft_wrap=True)
            bar.advance(task)
    write_cohort(out / COHORT_NAME, [done[job.source] for job in work])
    failures = sum(outcome.summary is None for outcome in done.values())
    say(f"{len(work) - failures} of {len(work)} files analysed. Table: {out / COHORT_NAME}")
    return BAD_INPUT_STATUS if failures else 0
