"""`rtmonitor export`."""

from pathlib import Path

import click

from ..base.text import printable, safe_name
from .common import config_options, edits_option, reading_options, say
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
    recording: str,
    format_name: str | None,
    out: str | None,
    edits: Path | None,
    config_path: Path | None,
    overrides: tuple[str, ...],
    channel: str | None,
    rate_hz: float | None,
    unit: str | None,
) -> None:
    """Write RECORDING, a .rtm or any file that `run` reads, for other programs.

    Its beats, markers, alerts and gaps go with it. No file is ever overwritten.
    """
    from ..config.load import load_layers
    from ..outputs.export.formats import choose_target, export
    from ..sources.drivers import open_stored
    from ..sources.edits import edits_for
    from ..sources.kinds import SourceOptions

    layers = load_layers(config_path, overrides)
    source = open_stored(recording, SourceOptions(channel, rate_hz, unit, layers.config()))
    stem = Path(recording).stem if Path(recording).is_file() else safe_name(source.info.name)
    config = layers.config(recorded=source.recorded_settings)
    format_name, path = choose_target(stem, source.info.kind, format_name, out)
    say(f"{stem}: {source.info.describe_in_full()}")
    compile_if_cold(config)
    with progress(stem, source.info.duration_s) as show:
        paths, remarks = export(
            source,
            config,
            format_name,
            path,
            show,
            edits_for(1, edits),
        )
    if source.info.skipped:
        say(f"{stem}: {source.info.skipped:,} rows could not be read and were skipped")
    for remark in source.info.warnings + remarks:
        say(f"{stem}: {remark}")
    for written in paths:
        click.echo(printable(str(written)))
