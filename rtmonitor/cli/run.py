"""`rtmonitor run`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..errors import ConfigError, InputError
from .common import (
    as_overrides,
    config_options,
    duration_option,
    has_terminal,
    protocol_options,
    reading_options,
    say,
    source_options,
    speed_option,
)

if TYPE_CHECKING:
    from ..config.load import Layers, SubjectEntry
    from ..runtime.session import Plan


@click.command("run")
@click.argument("sources", nargs=-1, metavar="SOURCE...")
@speed_option
@duration_option
@click.option(
    "--subject", "names", multiple=True, metavar="ID", help="The subject's id; one for each source."
)
@click.option("--mqtt", metavar="URL|embedded", help="Publish to this broker.")
@click.option("--jsonl", is_flag=True, help="Print JSON lines in place of the dashboard.")
@click.option("--record", type=click.Path(path_type=Path), metavar="FILE", help="Record to this new file.")
@click.option("--no-record", is_flag=True, help="Do not record a live source.")
@click.option(
    "--out", type=click.Path(path_type=Path), metavar="DIR", help="Also write the files of `analyze`."
)
@protocol_options
@reading_options
@config_options
def command(
    sources: tuple[str, ...],
    speed: float | None,
    duration_s: float,
    names: tuple[str, ...],
    mqtt: str | None,
    jsonl: bool,
    record: Path | None,
    no_record: bool,
    out: Path | None,
    protocol: str | None,
    age: str | None,
    markers: Path | None,
    channel: str | None,
    rate_hz: float | None,
    unit: str | None,
    config_path: Path | None,
    overrides: tuple[str, ...],
) -> int:
    """Monitor live sources, or replay files as if live.

    \b
    SOURCE is one of:
      FILE                      a recording, in any format that can be read
      ble:[NAME or ADDRESS]     a Bluetooth chest strap
      lsl:[NAME]                an LSL stream
      sim:[SCENARIO]            rest, tilt, syncope, exercise or noisy
      mqtt://HOST:PORT/SUBJECT  raw input from a gateway; + for every subject
    Without one, the subjects listed in config.toml are run.
    """
    import msgspec

    from ..config.load import SubjectEntry, load_layers

    layers = load_layers(
        config_path,
        as_overrides(overrides, {"protocol.name": protocol, "protocol.age_years": age, "mqtt.url": mqtt}),
    )
    entries = [SubjectEntry(source) for source in sources] or list(layers.subjects)
    if not entries:
        raise ConfigError(
            "name a source, such as `rtmonitor run sim:rest`, or list [[subjects]] in config.toml"
        )
    if names and len(names) != len(entries):
        raise ConfigError(f"there are {len(entries)} sources and {len(names)} --subject; give one for each")
    if record and (no_record or len(entries) > 1):
        raise ConfigError("--record takes one source, and no --no-record; for several, set recording.folder")

    plans, failures = [], 0
    given = {"channel": channel, "rate_hz": rate_hz, "unit": unit, "markers": markers, "record": record}
    for entry, name in zip(entries, names or [None] * len(entries), strict=True):
        changes = {key: value for key, value in (given | {"name": name}).items() if value is not None}
        try:
            plans.append(_plan(msgspec.structs.replace(entry, **changes), layers, no_record))
        except InputError as error:
            if len(entries) == 1:
                raise
            say(f"rtmonitor: {error}")
            failures += 1
    if not plans:
        raise InputError("none of the sources can be used")

    from ..runtime.session import RunOptions
    from ..sources import StoredSource
    from .main import BAD_INPUT_STATUS
    from .running import run_session

    if speed is not None and not any(isinstance(plan.source, StoredSource) for plan in plans):
        raise ConfigError("--speed is for files and simulations; a live source keeps its own time")
    dashboard = has_terminal() and not jsonl
    status = run_session(plans, RunOptions(speed or 1.0, 0.0, duration_s, not dashboard, dashboard, out))
    return BAD_INPUT_STATUS if failures else status


def _plan(entry: "SubjectEntry", layers: "Layers", no_record: bool) -> "Plan":
    from ..markers import read_markers
    from ..sources import SourceGroup, StoredSource, open_source

    config = layers.config(entry.settings)
    channel = None if entry.channel is None else str(entry.channel)
    source = open_source(entry.source, source_options(config, channel, entry.rate_hz, entry.unit))
    if isinstance(source, StoredSource):
        config = layers.config(entry.settings, source.recorded_settings)
    if isinstance(source, SourceGroup) and (entry.record or entry.name):
        raise ConfigError(
            "a wildcard names and records each subject itself; leave out --subject and --record"
        )
    if config.mqtt.raw and entry.source.lower().startswith(("mqtt://", "mqtts://")):
        config = config.changed({"mqtt.raw": False})  # It would hear itself.
    if entry.name is not None and not entry.name.strip():
        raise ConfigError("a subject's id cannot be empty")
    if entry.record and not no_record and Path(entry.record).exists():
        raise InputError(f"{entry.record} exists, and a recording is never overwritten; choose another name")
    markers = read_markers(Path(entry.markers)) if entry.markers else []

    from ..runtime.session import Plan

    record = False if no_record else Path(entry.record) if entry.record else None
    return Plan(source, config, entry.name, markers, record)
