"""`rtmonitor analyze`."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .common import (
    answer,
    as_overrides,
    config_options,
    edits_option,
    protocol_options,
    protocol_settings,
    reading_options,
    say,
    table_options,
    table_settings,
    with_option,
)
from .progress import compile_if_cold, progress

if TYPE_CHECKING:
    from ..outputs.results import Results
    from ..runtime.analysis import Job
    from ..runtime.cohort import Outcome, Tally
    from ..runtime.pools import Pool

_KEPT = " (kept from an earlier run)"


@click.command("analyze")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "--out", required=True, type=click.Path(path_type=Path), metavar="DIR", help="Where results go."
)
@click.option("--name", metavar="NAME", help="For one file: its folder in DIR, in place of its stem.")
@click.option("--subject", metavar="ID", help="The subject's id in the tables, in place of each file's name.")
@click.option("--start", metavar="TIME", help="For one file: when it began, such as '2026-03-28 22:30'.")
@click.option("--report", is_flag=True, help="Also write report.html.")
@click.option("--jobs", type=click.IntRange(1), metavar="N", help="Processes; by default one for each core.")
@with_option
@edits_option
@click.option("--cluster", metavar="ADDRESS", help="Send the files to this Dask scheduler.")
@click.option("--resume", is_flag=True, help="Skip files whose results are whole and up to date.")
@table_options
@protocol_options
@reading_options
@config_options
def command(files: tuple[str, ...], out: Path, jobs: int | None, cluster: str | None, **options: Any) -> int:
    """Run files or folders through the monitor at full speed.

    Each gets DIR/<file stem>/ with beats.csv, alerts.csv and summary.json. Several also get DIR/cohort.csv.
    An edits.csv in a file's results is followed, unless --edits gives another.
    """
    if cluster and jobs:
        raise click.UsageError("a cluster's workers set its size, so leave out --jobs")
    work = jobs_for(files, out, **options)

    from ..outputs.cohort_table import COHORT_NAME, follow_edits
    from .main import BAD_INPUT_STATUS
    from .study import follow_study

    has_table, has_failures = len(files) > 1 or Path(files[0]).is_dir(), False
    if has_table or cluster:
        with pool_for(work, jobs, cluster) as pool:
            table = out / COHORT_NAME if has_table else None
            has_failures = bool(analyse_many(work, pool, table, with_answers=True).errors)
        follow_edits(out, [] if has_table else [work[0].folder])
    else:
        analyse_one(work[0])
    follow_study(out)
    return BAD_INPUT_STATUS if has_failures else 0


def jobs_for(
    files: Sequence[str],
    out: Path,
    *,
    report: bool,
    further: tuple[str, ...],
    protocol: str | None,
    age: str | None,
    operator: str | None,
    markers: Path | None,
    marker_times: str | None,
    channel: str | None,
    rate_hz: float | None,
    unit: str | None,
    config_path: Path | None,
    overrides: tuple[str, ...],
    name: str | None = None,
    edits: Path | None = None,
    resume: bool = False,
    subject: str | None = None,
    start: str | None = None,
    beats: str | None = None,
    time_zone: str | None = None,
) -> list["Job"]:
    from ..base.text import safe_name
    from ..config.load import load_layers
    from ..sources.edits import edits_for
    from ..sources.kinds import SourceOptions

    named = protocol_settings(protocol, age, operator, marker_times) | table_settings(beats, time_zone)
    layers = load_layers(config_path, as_overrides(overrides, named))
    options = SourceOptions(channel, rate_hz, unit, layers.config())

    from ..outputs.parquet_beats import check_beats_table
    from ..runtime.analysis import Job, with_further, with_marker_tables
    from ..runtime.cohort import expand, folder_names
    from ..runtime.own_files import sharing_warnings, start_for

    check_beats_table(options.config)
    sources = list(dict.fromkeys(source for file in files for source in expand(file, out)))
    corrections = edits_for(len(sources), edits) if edits else None
    if name is not None and len(sources) > 1:
        raise click.UsageError(f"--name is for one recording, and there are {len(sources)}")
    names = folder_names(sources) if name is None else [safe_name(name)]
    asked = Job("", out, layers, options, report=report, edits=corrections, resume=resume, subject=subject)
    asked = replace(asked, clock_start=start_for(len(sources), start))
    work = [replace(asked, source=text, folder=out / name) for text, name in zip(sources, names, strict=True)]
    work = with_marker_tables(with_further(work, further), markers)
    for warning in sharing_warnings(job.markers_path for job in work):
        say(f"Warning: {warning}")
    return work


def _remarks(summary: "Results", folder: Path, without: Sequence[str] = ()) -> list[str]:
    from ..base.summaries import describe_unused
    from ..runtime.analysis import edits_note, warnings_of

    note = edits_note(summary, folder)
    return [
        *[f"Edited: {note}"] * bool(note),
        *(f"Warning: {warning}" for warning in warnings_of(summary, without)),
        *describe_unused(summary["unused_labels"]),
    ]


def analyse_one(job: "Job") -> None:
    from ..base.summaries import describe_totals
    from ..outputs.cohort_table import follow_edits
    from ..runtime.analysis import analyse_unless_done

    source = job.open()
    say(f"{job.source}: {source.info.describe_in_full()}")
    compile_if_cold(job.layers.config())
    with progress(source.info.name, source.info.duration_s) as show:
        summary, was_done = analyse_unless_done(job, source, show)
    for sentence in answer(summary["protocol"]) + _remarks(summary, job.folder):
        say(sentence)
    say(f"{describe_totals(summary['totals'])}\nResults{_KEPT * was_done}: {job.folder}")
    follow_edits(job.folder.parent, [job.folder])


@contextmanager
def pool_for(work: Sequence["Job"], jobs: int | None, cluster: str | None) -> Iterator["Pool"]:
    from ..runtime.cluster import cluster_pool
    from ..runtime.pools import local_pool

    if not cluster:  # Or each process would compile for itself.
        compile_if_cold(work[0].layers.config())
    with cluster_pool(cluster, say) if cluster else local_pool(jobs, len(work)) as pool:
        yield pool


def _tell(outcome: "Outcome", worded: Callable[[str], str], with_answer: bool) -> None:
    from ..runtime.missing_pressure import WARNINGS

    if results := outcome.results:
        beats = f"{results['totals']['beats']:,} beats{_KEPT * outcome.was_done}"
        part = f" ({selection})" if (selection := results["source"].selection) else ""
        say(f"{outcome.job.source}{part}: {results['source'].describe_in_full()}; {beats}")
        for sentence in answer(results["protocol"]) if with_answer else ():
            say(f"  {sentence}")
        for remark in _remarks(results, outcome.job.folder, without=WARNINGS):
            say(worded(remark))
    else:
        say(f"rtmonitor: {outcome.error}")


def analyse_many(
    work: Sequence["Job"],
    pool: "Pool",
    table: Path | None,
    worded: Callable[[str], str] = str,
    with_answers: bool = False,
) -> "Tally":
    """With a progress bar, a line for each file, and a last one for them all. `worded` rewrites each warning."""
    from ..runtime.cohort import analyse_cohort

    counter = itertools.count(1)
    with progress(f"{len(work)} files", len(work)) as show:

        def on_outcome(outcome: "Outcome") -> None:
            _tell(outcome, worded, with_answers)
            show(next(counter))

        tally = analyse_cohort(work, pool, table, on_outcome)
    for warning in tally.warnings:
        say(f"Warning: {worded(warning)}")
    if table:
        earlier = f", {tally.kept} of them earlier" * bool(tally.kept)
        say(f"{len(work) - len(tally.errors)} of {len(work)} files analysed{earlier}. Table: {table}")
    return tally
