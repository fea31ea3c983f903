"""`rtmonitor study`."""

import shlex
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from ..base.errors import RtmonitorError
from ..studies.wording import counted, in_sheet_terms
from .console import BAD_INPUT_STATUS, say, say_warnings
from .options import (
    PROTOCOL_CHOICE,
    Options,
    check_cohort_options,
    cohort_options,
    config_options,
    layers_from,
    marker_times_option,
    reading_from,
    reading_options,
    table_options,
)
from .progress import progress

_PATH = click.Path(path_type=Path)


@click.command("study")
@click.argument("sheet", type=_PATH)
@click.option("--out", type=_PATH, metavar="DIR", help="Where results go.")
@click.option(
    "--draft", type=_PATH, metavar="FOLDER", help="Only write SHEET, from this folder's recordings."
)
@click.option("--diary", type=_PATH, metavar="FILE", help="Each subject's nights, in place of fixed hours.")
@click.option("--report", is_flag=True, help="Also write each recording's report.html.")
@cohort_options
@click.option("--protocol", type=PROTOCOL_CHOICE, help="The test, for the rows that name none.")
@marker_times_option
@table_options
@reading_options
@config_options
def command(sheet: Path, out: Path | None, draft: Path | None, protocol: str | None, **options: Any) -> int:
    """Compare conditions, groups and nights across a sheet of recordings.

    SHEET is a CSV file or a workbook with the columns file and subject, and optionally group, condition, age,
    protocol, markers, edits, channel, with and start. Its paths start from its own folder. --protocol and
    --channel are for the rows that give none.

    DIR gets study.html, study.csv, comparisons.csv, nights.csv, and each recording's results.
    """
    if draft:
        if out or any(value not in (None, (), False) for value in options.values()):
            raise click.UsageError("--draft only writes the sheet, and takes no option but --protocol")
        return _draft(draft, sheet, protocol)
    if sheet.is_dir():
        raise click.UsageError(
            f"{sheet} is a folder; make a sheet of it with `rtmonitor study sheet.csv --draft {_shell_word(sheet)}`"
        )
    if not out:
        raise click.UsageError("give --out DIR for the results, or --draft FOLDER to write the sheet")
    check_cohort_options(options)
    return _run(sheet, out, options | {"protocol": protocol})


def _shell_word(path: Path) -> str:
    return shlex.quote(path.as_posix())


def _size(recordings: int, subjects: Collection[str]) -> str:
    return f"{counted(recordings, 'recording')} of {counted(len(subjects), 'subject')}"


def _draft(folder: Path, sheet: Path, protocol: str | None) -> int:
    from ..studies.draft import draft_sheet

    rows = draft_sheet(folder, sheet, protocol or "")
    size = _size(sum(row.recordings for row in rows), {row.subject for row in rows})
    marked = sum(row.markers is not None for row in rows)
    say(f"{sheet}: {size}{f', {marked:,} with markers' * bool(marked)}.")
    say("Check the subjects, which are guesses, and fill in any groups and conditions. Then run:")
    out = "study" if Path("results").exists() else "results"  # That may be the folder of a pilot's `run`.
    say(f"  rtmonitor study {_shell_word(sheet)} --out {out}")
    return 0


@contextmanager
def _telling_of_old_tables(out: Path) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, RtmonitorError):
        if (out / "study.csv").exists():
            say(f"Warning: the tables in {out} are still those of an earlier run; --resume finishes this one")
        raise


def _run(sheet: Path, out: Path, options: Options) -> int:
    from ..outputs.cohort_table import COHORT_NAME
    from ..studies.plan import Asked, Plan
    from ..studies.stored import holding, publish
    from .analysing import tell_of_study
    from .cohorts import analyse_many, pool_for

    layers = layers_from(options)
    reading = reading_from(options, layers)
    plan = Plan(Asked(sheet, out, layers, reading, options["diary"], options["report"], options["resume"]))
    say(f"{sheet}: {_size(len(plan.work), {each.subject for each in plan.recordings})}.")
    say_warnings(plan.warnings)
    with holding(out), _telling_of_old_tables(out):
        with pool_for(plan.work, options) as pool:
            with progress("measuring the phases", len(plan.work)) as show:
                stretch_s, reason = plan.choose_stretch(pool, show)
            chosen = f": {reason}. `--set steady.stretch_s=SECONDS` changes that" * bool(reason)
            say(f"Steady stretches are {stretch_s:g} s long{chosen}.")
            tally = analyse_many(plan.work, pool, out / COHORT_NAME, in_sheet_terms)
        tables = publish(plan.study(tally.errors))
    tell_of_study(tables, plan.warnings)
    for sentence in tables.headline:
        say(sentence)
    say(f"Study: {out / 'study.html'}")
    return BAD_INPUT_STATUS if tally.errors else 0
