"""Options and console output that several commands share."""

import math
import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, get_args

import click

from ..base.text import printable
from ..config.protocol_names import BeatsTable, MarkerTimes, ProtocolName

if TYPE_CHECKING:
    from ..base.summaries import ProtocolSummary

F = TypeVar("F", bound=Callable[..., Any])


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
    help="End after this much.",
)
speed_option = click.option("--speed", callback=_speed, metavar="X|max", help="Replay speed; 1 is real time.")
marker_times_option = click.option(
    "--marker-times",
    type=click.Choice(get_args(MarkerTimes), case_sensitive=False),
    help="Whether the markers' times count from the start, are the file's own, or are on the clock.",
)
protocol_options = stacked(
    click.option(
        "--protocol",
        type=click.Choice(get_args(ProtocolName)[1:], case_sensitive=False),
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


def as_overrides(overrides: Sequence[str], options: dict[str, str | None]) -> list[str]:
    """Options that are only short names for settings."""
    return [*overrides, *(f"{key}={value}" for key, value in options.items() if value is not None)]


def protocol_settings(
    protocol: str | None, age: str | None, operator: str | None, marker_times: str | None
) -> dict[str, str | None]:
    return {
        "protocol.name": protocol,
        "protocol.age_years": age,
        "protocol.operator": operator,
        "protocol.marker_times": marker_times,
    }


def table_settings(beats: str | None, time_zone: str | None) -> dict[str, str | None]:
    return {"tables.beats": beats, "tables.time_zone": time_zone}


def answer(protocol: "ProtocolSummary") -> list[str]:
    """The sentence with which the report opens, if the protocol has one."""
    from ..protocols.protocol import find_protocol

    headline = find_protocol(protocol["name"]).headline(protocol)
    return [headline] * bool(headline)


def has_terminal() -> bool:
    streams = (sys.stdin, sys.stdout, sys.stderr)
    return all(stream and stream.isatty() for stream in streams) and os.environ.get("TERM") != "dumb"


def say(message: str) -> None:
    """Tell the user, on standard error, leaving standard output to data."""
    with suppress(OSError):  # The terminal may be gone.
        click.echo("\n".join(printable(line) for line in message.split("\n")), err=True)
