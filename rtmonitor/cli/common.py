"""Options and console output that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from ..safe_text import printable

if TYPE_CHECKING:
    from rich.progress import Progress

    from ..config.settings import Config
    from ..sources import SourceOptions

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
    click.option("--channel", metavar="NAME|INDEX", help="The channel or column to read; the first is 0."),
    click.option(
        "--rate", "rate_hz", type=float, metavar="HZ", help="The ECG's rate, if the source has none."
    ),
    click.option("--unit", metavar="UNIT", help="Intervals in ms, s or 1/1024s; ECG in uV, mV or V."),
)


def source_options(
    config: "Config", channel: str | None, rate_hz: float | None, unit: str | None
) -> "SourceOptions":
    from ..inputs import check_rate
    from ..sources import SourceOptions

    if rate_hz is not None:
        check_rate(rate_hz)
    return SourceOptions(channel, rate_hz, unit, config)


def say(message: str) -> None:
    """Tell the user, on standard error, leaving standard output to data."""
    click.echo("\n".join(printable(line) for line in message.split("\n")), err=True)


def progress_bar() -> "Progress":
    """A progress bar on standard error, drawn only on a terminal."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    console = Console(stderr=True)
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )
