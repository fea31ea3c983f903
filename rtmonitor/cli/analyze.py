"""`rtmonitor analyze`."""

from pathlib import Path
from typing import Any

import click

from .console import BAD_INPUT_STATUS
from .options import (
    check_cohort_options,
    cohort_options,
    config_options,
    edits_option,
    protocol_options,
    reading_options,
    table_options,
    with_option,
)


@click.command("analyze")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "--out", required=True, type=click.Path(path_type=Path), metavar="DIR", help="Where results go."
)
@click.option("--name", metavar="NAME", help="For one file: its folder in DIR, in place of its stem.")
@click.option("--subject", metavar="ID", help="The subject's id in the tables, in place of each file's name.")
@click.option("--start", metavar="TIME", help="For one file: when it began, such as '2026-03-28 22:30'.")
@click.option("--report", is_flag=True, help="Also write report.html.")
@with_option
@edits_option
@cohort_options
@table_options
@protocol_options
@reading_options
@config_options
def command(files: tuple[str, ...], out: Path, **options: Any) -> int:
    """Run files or folders through the monitor at full speed.

    Each gets DIR/<file stem>/ with beats.csv, alerts.csv and summary.json. Several also get DIR/cohort.csv.
    An edits.csv in a file's results is followed, unless --edits gives another.
    """
    from .analysing import analyse_one, follow_study, jobs_from

    check_cohort_options(options)
    work = jobs_from(files, out, options)
    has_table, has_failures = len(files) > 1 or Path(files[0]).is_dir(), False
    if has_table or options["cluster"]:
        from ..outputs.cohort_table import COHORT_NAME, follow_edits
        from .cohorts import analyse_many, pool_for

        with pool_for(work, options) as pool:
            table = out / COHORT_NAME if has_table else None
            has_failures = bool(analyse_many(work, pool, table, with_answers=True).errors)
        follow_edits(out, [] if has_table else [work[0].folder])
    else:
        analyse_one(work[0])
    follow_study(out)
    return BAD_INPUT_STATUS if has_failures else 0
