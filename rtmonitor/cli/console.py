"""What the commands say, and their exit statuses."""

import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import TYPE_CHECKING

import click

from ..base.text import printable

if TYPE_CHECKING:
    from ..base.summaries import ProtocolSummary

LOSS_STATUS = 1
BAD_INPUT_STATUS = 2
INTERRUPTED_STATUS = 130


def answer(protocol: "ProtocolSummary") -> list[str]:
    """The sentence with which the report opens, if the protocol has one."""
    from ..protocols.protocol import find_protocol

    headline = find_protocol(protocol["name"]).headline(protocol)
    return [headline] if headline else []


def has_terminal() -> bool:
    streams = (sys.stdin, sys.stdout, sys.stderr)
    return all(stream and stream.isatty() for stream in streams) and os.environ.get("TERM") != "dumb"


def say(message: str) -> None:
    """Tell the user, on standard error, leaving standard output to data."""
    with suppress(OSError):  # The terminal may be gone.
        click.echo("\n".join(printable(line) for line in message.split("\n")), err=True)


def say_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"Warning: {warning}")
