"""Options that several commands share, and what they ask for.

`--help` imports every command's module. So those modules, and this one, import the numerics only inside functions.
"""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, get_args

import click

from ..config.protocol_names import BeatsTable, MarkerTimes, ProtocolName

if TYPE_CHECKING:
    from ..config.load import Layers
    from ..sources.kinds import SourceOptions

F = TypeVar("F", bound=Callable[..., Any])
Options = Mapping[str, Any]
"""The values of these options, by name, as click hands them to a command."""
_SETTING_OF_OPTION = {
    "protocol": "protocol.name",
    "age": "protocol.age_years",
    "operator": "protocol.operator",
    "marker_times": "protocol.marker_times",
    "beats": "tables.beats",
    "time_zone": "tables.time_zone",
    "mqtt": "mqtt.url",
}
"""These options are only short names for settings."""


def stacked(*options: Callable[[Any], Any]) -> Callable[[F], F]:
    def decorate(command: F) -> F:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


config_options = stacked(
    click.option(
        "--config",
        "config_path",
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="Settings; ./config.toml is read when present.",
    ),
    click.option("--set", "overrides", multiple=True, metavar="KEY=VALUE", help="Change one setting."),
)
reading_options = stacked(
    click.option(
        "--channel",
        metavar="NAME|INDEX",
        help="The channel or column to read (the first is 0), COLUMN=VALUE for some rows, or sheet=NAME.",
    ),
    click.option(
        "--rate", "rate_hz", type=float, metavar="HZ", help="The sampling rate, if the source has none."
    ),
    click.option(
        "--unit", metavar="UNIT", help="Intervals in ms, s, 1/1024s, 1/256s or samples; ECG in uV, mV or V."
    ),
)
with_option = click.option(
    "--with",
    "further",
    multiple=True,
    metavar="SOURCE",
    help="A further source of the same subject: blood pressure, load or breathing; repeatable. It may hold {stem}.",
)
edits_option = click.option(
    "--edits", type=click.Path(path_type=Path), metavar="CSV", help="Corrections saved from the report."
)


def _duration_s(_context: click.Context, _option: click.Parameter, value: float | None) -> float:
    if value is not None and not value > 0:
        raise click.BadParameter("give a positive number of seconds")
    return math.inf if value is None else value


def _speed(_context: click.Context, _option: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    with suppress(ValueError):
        speed = math.inf if text.lower() == "max" else float(text.lower().removesuffix("x"))
        if speed > 0:
            return speed
    raise click.BadParameter("give a positive number, or max")


duration_option = click.option(
    "--duration",
    "duration_s",
    type=float,
    callback=_duration_s,
    metavar="SECONDS",
    help="End after this many seconds of the signal.",
)
speed_option = click.option("--speed", callback=_speed, metavar="X|max", help="Replay speed; 1 is real time.")
marker_times_option = click.option(
    "--marker-times",
    type=click.Choice(get_args(MarkerTimes), case_sensitive=False),
    help="Whether the markers' times count from the start, are the file's own, or are on the clock.",
)
PROTOCOL_CHOICE = click.Choice(get_args(ProtocolName), case_sensitive=False)
protocol_options = stacked(
    click.option(
        "--protocol",
        type=PROTOCOL_CHOICE,
        help="The test. An exercise test follows its markers, or a load such as power or speed.",
    ),
    click.option("--age", metavar="YEARS", help="The subject's age, for the protocol's criteria."),
    click.option("--operator", metavar="NAME", help="Who ran the test, for the report."),
    click.option(
        "--markers",
        type=click.Path(path_type=Path),
        metavar="CSV",
        help="Markers: time_s,label. In its name, {stem} stands for each recording's.",
    ),
    marker_times_option,
)
table_options = stacked(
    click.option(
        "--beats",
        type=click.Choice(get_args(BeatsTable), case_sensitive=False),
        help="The table of beats: beats.csv, the smaller beats.parquet, or none.",
    ),
    click.option("--time-zone", metavar="ZONE", help="The zone of clock times, such as Europe/Berlin."),
)


cohort_options = stacked(
    click.option(
        "--jobs", type=click.IntRange(1), metavar="N", help="Processes; by default one for each core."
    ),
    click.option("--cluster", metavar="ADDRESS", help="Send the files to this Dask scheduler."),
    click.option("--resume", is_flag=True, help="Skip files whose results are whole and up to date."),
)


def check_cohort_options(options: Options) -> None:
    if options["cluster"] and options["jobs"]:
        raise click.UsageError("a cluster's workers set its size, so leave out --jobs")


def layers_from(options: Options, *own_overrides: str) -> "Layers":
    """The settings that --config, --set and the options in `_SETTING_OF_OPTION` ask for, and then a command's own."""
    from ..config.load import load_layers

    named = [
        f"{key}={options[name]}" for name, key in _SETTING_OF_OPTION.items() if options.get(name) is not None
    ]
    return load_layers(options["config_path"], [*options["overrides"], *named, *own_overrides])


def reading_from(options: Options, layers: "Layers") -> "SourceOptions":
    from ..sources.kinds import SourceOptions

    return SourceOptions(options["channel"], options["rate_hz"], options["unit"], layers.config())
