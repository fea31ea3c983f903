"""`rtmonitor export`."""

from pathlib import Path
from typing import Any

import click

from ..base.text import printable, safe_name
from .console import say
from .options import config_options, edits_option, layers_from, reading_from, reading_options
from .progress import compile_if_cold, progress


@click.command("export", short_help="Write a recording as EDF+, WFDB, Kubios RR text or CSV.")
@click.argument("recording")
@click.option(
    "--format",
    "format_name",
    type=click.Choice(["edf", "wfdb", "kubios", "csv"], case_sensitive=False),
    help="By default that of the extension of --out; else edf for ECG or pressure, and kubios for intervals.",
)
@click.option(
    "--out",
    metavar="FILE|DIR",
    help="A file (.edf, .hea, .txt or .csv) or a folder; by default the current folder.",
)
@edits_option
@config_options
@reading_options
def command(
    recording: str, format_name: str | None, out: str | None, edits: Path | None, **options: Any
) -> None:
    """Write RECORDING, a .rtm or any file that `run` reads, for other programs.

    Its beats, markers, alerts and gaps go with it. No file is ever overwritten.
    """
    from ..outputs.export.formats import choose_target, export
    from ..runtime.warmup import waves_of
    from ..sources.drivers import open_stored
    from ..sources.edits import edits_for

    layers = layers_from(options)
    source = open_stored(recording, reading_from(options, layers))
    stem = Path(recording).stem if Path(recording).is_file() else safe_name(source.info.name)
    config = layers.config(recorded=source.recorded_settings)
    format_name, path = choose_target(stem, source.info.kind, format_name, out)
    say(f"{stem}: {source.info.describe_in_full()}")
    compile_if_cold(config, waves_of(source.info))
    with progress(stem, source.info.duration_s) as show:
        paths, remarks = export(source, config, format_name, path, show, edits_for(1, edits))
    if source.info.skipped:
        say(f"{stem}: {source.info.skipped:,} rows could not be read and were skipped")
    for remark in source.info.warnings + remarks:
        say(f"{stem}: {remark}")
    for written in paths:
        click.echo(printable(str(written)))
