"""What `analyze`, `review` and `study` share: making the jobs, analysing one, and saying what came of it."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..base.errors import RtmonitorError
from ..base.summaries import describe_totals, describe_unused
from ..base.text import safe_name
from ..outputs.cohort_table import STUDY_NAME, follow_edits
from ..outputs.parquet_beats import check_beats_table
from ..outputs.results import Results
from ..runtime.analysis import Job, analyse_unless_done, edits_note, warnings_of
from ..runtime.jobs import expand, folder_names, jobs_for
from ..runtime.own_files import sharing_warnings, start_for
from ..runtime.warmup import waves_of
from ..sources.edits import edits_for
from .console import answer, say, say_warnings
from .options import Options, layers_from, reading_from
from .progress import compile_if_cold, progress

if TYPE_CHECKING:
    from ..studies.writing import StudyTables

KEPT = " (kept from an earlier run)"
_MOST_LEFT_OUT = 20


def jobs_from(files: Sequence[str], out: Path, options: Options) -> list[Job]:
    """`options` are those of `analyze`. `review` lacks some of them."""
    layers = layers_from(options)
    check_beats_table(layers.config())
    sources = list(dict.fromkeys(source for file in files for source in expand(file, out)))
    edits, name = options.get("edits"), options.get("name")
    if name is not None and len(sources) > 1:
        raise click.UsageError(f"--name is for one recording, and there are {len(sources)}")
    asked = Job(
        "",
        out,
        layers,
        reading_from(options, layers),
        report=options["report"],
        edits=edits_for(len(sources), edits) if edits else None,
        resume=options.get("resume", False),
        subject=options.get("subject"),
        clock_start=start_for(len(sources), options.get("start")),
    )
    names = folder_names(sources) if name is None else [safe_name(name)]
    work = jobs_for(asked, sources, names, options["further"], options["markers"])
    say_warnings(sharing_warnings(job.markers_path for job in work))
    return work


def remarks_on(results: Results, folder: Path, without: Sequence[str] = ()) -> list[str]:
    note = edits_note(results, folder)
    return [
        *([f"Edited: {note}"] if note else []),
        *(f"Warning: {warning}" for warning in warnings_of(results, without)),
        *describe_unused(results["unused_labels"]),
    ]


def analyse_one(job: Job) -> None:
    source = job.open()
    say(f"{job.source}: {source.info.describe_in_full()}")
    compile_if_cold(job.layers.config(), waves_of(source.info))
    with progress(source.info.name, source.info.duration_s) as show:
        results, was_done = analyse_unless_done(job, source, show)
    for sentence in answer(results["protocol"]) + remarks_on(results, job.folder):
        say(sentence)
    say(f"{describe_totals(results['totals'])}\nResults{KEPT if was_done else ''}: {job.folder}")
    follow_edits(job.folder.parent, [job.folder])


def tell_of_study(tables: "StudyTables", told: Collection[str] = ()) -> None:
    """`told` has the warnings that were already given."""
    say_warnings(warning for warning in tables.warnings if warning not in told)
    for sentence in tables.left_out[:_MOST_LEFT_OUT]:
        say(f"Left out: {sentence}")
    if tables.left_out[_MOST_LEFT_OUT:]:  # Without a count, since a sentence may stand for many.
        say("Left out: more, which study.html lists.")


def follow_study(out: Path) -> None:
    """For a command that has written results into `out`, which may be a study's folder."""
    if not (out / STUDY_NAME).is_file():
        return
    from ..studies.stored import follow_results

    try:
        if tables := follow_results(out):
            tell_of_study(tables)
            say(f"The study's tables follow these results: {out / 'study.html'}")
            say("To analyse with the sheet's own options again, use `rtmonitor study` with --resume.")
    except RtmonitorError as error:
        say(f"Warning: the tables of the study in {out} do not follow these results: {error}")
