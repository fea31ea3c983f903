"""`rtmonitor chaos`: the embedding of a recording, and whether it is more than linear noise."""

import math
from pathlib import Path
from typing import Any

import click

from ..base.errors import InputError
from .console import say
from .options import config_options, edits_option, layers_from, reading_from, reading_options
from .progress import compile_if_cold, progress


def _seconds(context: click.Context, option: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    try:
        parts = [float(part) for part in text.split(":")]
    except ValueError:
        parts = []
    if not 1 <= len(parts) <= 3 or not all(0 <= part < math.inf for part in parts):
        raise click.BadParameter(f"{text!r} is not a time; give seconds, M:SS or H:MM:SS")
    return sum(part * 60.0**place for place, part in enumerate(reversed(parts)))


@click.command("chaos")
@click.argument("file")
@click.option(
    "--out", required=True, type=click.Path(path_type=Path), metavar="DIR", help="Where the page and JSON go."
)
@click.option(
    "--start", "start_s", callback=_seconds, metavar="TIME", help="Seconds or H:MM:SS into the file."
)
@click.option("--end", "end_s", callback=_seconds, metavar="TIME", help="Where the stretch ends.")
@click.option(
    "--series", type=click.Choice(["intervals", "heart-rate"]), help="Heart rate is resampled at 2 Hz."
)
@click.option("--keep-ectopic", is_flag=True, help="Use the intervals as measured, not the NN series.")
@edits_option
@config_options
@reading_options
def command(
    file: str,
    out: Path,
    start_s: float | None,
    end_s: float | None,
    series: str | None,
    keep_ectopic: bool,
    edits: Path | None,
    **options: Any,
) -> None:
    """Choose an embedding for FILE and test it against chance.

    Writes a page of figures and a JSON file, and prints the verdict and the Wolf settings.
    """
    from ..outputs.report.chaos import printed_summary
    from ..runtime.chaos_study import study_source
    from ..runtime.warmup import waves_of
    from ..sources.drivers import open_stored
    from ..sources.edits import edits_for

    start_s, end_s = start_s or 0.0, math.inf if end_s is None else end_s
    if end_s <= start_s:
        raise InputError("--end must come after --start")
    chosen = [f'chaos.series="{series}"'] * bool(series) + ["chaos.corrected=false"] * keep_ectopic
    layers = layers_from(options, *chosen)
    source = open_stored(file, reading_from(options, layers))
    applied = edits_for(1, edits)
    compile_if_cold(layers.config(), waves_of(source.info))
    with progress("reading beats", 1) as show:
        study, page_path, json_path = study_source(
            source,
            layers.config(recorded=source.recorded_settings),
            (start_s, end_s),
            out,
            lambda doing, share: show(share, doing),
            applied,
        )
    for warning in source.info.warnings:
        say(f"warning: {warning}")
    for reason in study.skipped:
        say(f"skipped: {reason}")
    say(f"wrote {page_path} and {json_path}")
    click.echo(printed_summary(study, applied))
