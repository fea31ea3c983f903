"""`rtmonitor run`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..base.errors import ConfigError, InputError, OutputError
from .console import BAD_INPUT_STATUS, has_terminal, say, say_warnings
from .options import (
    Options,
    config_options,
    duration_option,
    layers_from,
    protocol_options,
    reading_options,
    speed_option,
    table_options,
    with_option,
)

if TYPE_CHECKING:
    from ..config.load import Layers, SubjectEntry
    from ..runtime.plans import Plan

_ENTRY_KEYS = ("channel", "rate_hz", "unit", "markers", "record")
"""These options take the place of the keys with the same names in each subject's entry."""


@click.command("run")
@click.argument("sources", nargs=-1, metavar="SOURCE...")
@with_option
@speed_option
@duration_option
@click.option(
    "--subject", "names", multiple=True, metavar="ID", help="The subject's id; one for each source."
)
@click.option("--mqtt", metavar="URL|embedded", help="Publish to this broker.")
@click.option("--jsonl", is_flag=True, help="Print JSON lines in place of the dashboard.")
@click.option("--log", is_flag=True, help="Print only connections, dropouts and alarms, as a service should.")
@click.option("--record", type=click.Path(path_type=Path), metavar="FILE", help="Record to this new file.")
@click.option("--no-record", is_flag=True, help="Do not record a live source.")
@click.option(
    "--out", type=click.Path(path_type=Path), metavar="DIR", help="Also write the files of `analyze`."
)
@click.option("--daily", is_flag=True, help="Begin a new recording and new results each day, at noon.")
@table_options
@protocol_options
@reading_options
@config_options
def command(
    sources: tuple[str, ...],
    speed: float | None,
    duration_s: float,
    jsonl: bool,
    log: bool,
    out: Path | None,
    **options: Any,
) -> int:
    """Monitor live sources, or replay files as if live.

    \b
    SOURCE is one of:
      FILE                      a recording, in any format that can be read
      ble:[NAME or ADDRESS]     a Bluetooth chest strap
      lsl:[NAME]                an LSL stream
      sim:[SCENARIO]            rest, tilt, syncope, exercise, noisy,
                                ventricular, fibrillation, running or wearer
      mqtt://HOST:PORT/SUBJECT  raw input from a gateway; + for every subject
    Without one, the subjects listed in config.toml are run.
    """
    from ..outputs.parquet_beats import check_beats_table
    from ..runtime.plans import RunOptions
    from .running import run_session

    layers = layers_from(options, *(["recording.daily=true"] if options["daily"] else []))
    entries = _entries(sources, layers, options)
    if options["daily"] and options["no_record"] and not out:
        raise ConfigError("--daily with --no-record has no files to turn over; give --out for daily results")
    plans = _plans(entries, layers, options["no_record"])
    _check_speed(speed, plans)
    for plan in plans if out else ():
        check_beats_table(plan.config)
    dashboard = has_terminal() and not (jsonl or log)
    asked = RunOptions(
        speed=speed or 1.0,
        duration_s=duration_s,
        jsonl=jsonl or not (dashboard or log),
        dashboard=dashboard,
        out=out,
        log=log or not has_terminal(),
    )
    status = run_session(plans, asked)
    return BAD_INPUT_STATUS if len(plans) < len(entries) else status


def _entries(sources: Sequence[str], layers: "Layers", options: Options) -> list["SubjectEntry"]:
    """The subjects to run, from the command line or else from config.toml, with the options laid over each."""
    from msgspec.structs import replace

    from ..config.load import SubjectEntry
    from ..runtime.own_files import refuse_shared

    entries = [SubjectEntry(source) for source in sources] or list(layers.subjects)
    names, further = options["names"], options["further"]
    if not entries:
        raise ConfigError(
            "name a source, such as `rtmonitor run sim:rest`, or list [[subjects]] in config.toml"
        )
    if names and len(names) != len(entries):
        raise ConfigError(f"there are {len(entries)} sources and {len(names)} --subject; give one for each")
    if options["record"] and (options["no_record"] or len(entries) > 1):
        raise ConfigError("--record takes one source, and no --no-record; for several, set recording.folder")
    refuse_shared(further, len(entries), ", or give `with` in their [[subjects]]")
    given = {key: options[key] for key in _ENTRY_KEYS if options[key] is not None}
    return [
        replace(entry, name=names[at] if names else entry.name, with_=further or entry.with_, **given)
        for at, entry in enumerate(entries)
    ]


def _plans(entries: Sequence["SubjectEntry"], layers: "Layers", no_record: bool) -> list["Plan"]:
    """Of several subjects, one whose source cannot be used is reported and left out."""
    from ..runtime.own_files import sharing_warnings
    from ..runtime.plans import plan_for, refuse_namesakes

    plans = []
    for entry in entries:
        try:
            plans.append(plan_for(entry, layers, no_record))
        except (InputError, OutputError) as error:
            if len(entries) == 1:
                raise
            say(f"rtmonitor: {error}")
    if not plans:
        raise InputError("none of the sources can be used")
    refuse_namesakes(plans)
    say_warnings(sharing_warnings(plan.markers_path for plan in plans))
    return plans


def _check_speed(speed: float | None, plans: Sequence["Plan"]) -> None:
    from ..sources.kinds import StoredSource

    replays = [plan for plan in plans if isinstance(plan.source, StoredSource)]
    if speed is not None and not replays:
        raise ConfigError("--speed is for files and simulations; a live source keeps its own time")
    if speed not in (None, 1) and any(plan.further for plan in replays):
        raise ConfigError("a live source of --with keeps its own time, so leave out --speed")
