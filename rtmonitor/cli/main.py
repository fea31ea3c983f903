"""The `rtmonitor` command: it finds a subcommand, and turns errors into messages and exit statuses."""

import atexit
import gc
import importlib
import io
import os
import sys
from contextlib import suppress

import click

from ..base.errors import RtmonitorError
from ..base.version import VERSION
from .console import BAD_INPUT_STATUS, INTERRUPTED_STATUS, LOSS_STATUS, say

COMMANDS = ("demo", "run", "analyze", "study", "review", "scan", "watch", "chaos", "export", "config")
GC_EVERY_OBJECTS = 300_000


class _Commands(click.Group):
    """Each subcommand is the `command` of the module with its name."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"{__package__}.{cmd_name}").command
        return command


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(VERSION, prog_name="rtmonitor")
def cli() -> None:
    """Monitor heartbeat dynamics from a chest strap, an LSL stream or a file."""


def main() -> None:
    # The matrices here are tiny: a pool of BLAS threads only costs start-up time and memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The libraries make a million lasting objects, and going through them is a quarter of a short run.
    gc.set_threshold(GC_EVERY_OBJECTS)
    if isinstance(sys.stdout, io.TextIOWrapper):  # Redirected on Windows, it knows only one code page.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = cli(prog_name="rtmonitor", standalone_mode=False)
    except click.ClickException as error:
        error.show()
        status = error.exit_code
    except RtmonitorError as error:
        say(f"rtmonitor: {error}")
        status = BAD_INPUT_STATUS
    except (click.Abort, KeyboardInterrupt):
        say("rtmonitor: interrupted")
        status = INTERRUPTED_STATUS
    except OSError as error:
        from ..outputs.pipes import is_closed_pipe

        if not is_closed_pipe(error, 1):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Or Python would fail again, flushing it at exit.
        status = LOSS_STATUS
    gc.freeze()  # Python would otherwise go through them all once more at exit.
    sys.exit(status)


def program() -> None:
    """`main`, for a process that does nothing else.

    Threads are joined and exit handlers run as usual. Only the freeing of every object, one by one, is left out.
    """
    status = 1

    @atexit.register  # The first to be registered runs last.
    def leave() -> None:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            with suppress(OSError, ValueError):
                stream.flush()
        os._exit(status)

    try:
        main()
    except SystemExit as ending:
        status = int(ending.code or 0)
        raise
