"""`rtmonitor review`."""

import signal
import threading
import webbrowser
from pathlib import Path
from typing import Any

import click

from ..base.errors import InputError
from .console import BAD_INPUT_STATUS, say
from .options import Options, config_options, protocol_options, reading_options, with_option
from .progress import compile_if_cold


@click.command("review")
@click.argument("target", metavar="FILE|DIR")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Where the results of FILE are, or are to go; by default `results`.",
)
@click.option("--port", type=click.IntRange(0, 65535), metavar="N", help="On 127.0.0.1; 0 for any free one.")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@with_option
@protocol_options
@reading_options
@config_options
def command(target: str, out: Path | None, port: int | None, no_browser: bool, **options: Any) -> int:
    """Correct a recording, or a folder of results, in the browser.

    Each edit is saved at once, and the results follow it, with the settings and options of their first analysis.
    A FILE that has no results yet is analysed first, with the options given here.
    """
    from ..config.settings import Config
    from ..review.server import serve

    has_options = any(value not in (None, ()) for value in options.values())
    if target and Path(target).is_dir():
        folder = _results_folder(Path(target), has_options or bool(out))
    else:
        folder = _results_of_file(target, out or Path("results"), has_options, options)
    compile_if_cold(Config())

    def on_ready(address: str) -> None:
        say(f"Reviewing {folder}. Each edit is saved there at once. Ctrl+C ends the review.")
        click.echo(address)
        if not no_browser:  # Some browsers do not return until they are closed.
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    problems = serve(folder, port, on_ready)
    for problem in problems:
        say(f"rtmonitor: {problem}")
    return BAD_INPUT_STATUS if problems else 0


def _results_folder(folder: Path, has_options: bool) -> Path:
    from ..review.folders import holds_results, results_in

    if not holds_results(folder) and not results_in(folder):
        raise InputError(
            f"{folder} holds no results; for a folder of recordings, run `rtmonitor analyze {folder} --out results` "
            "and then `rtmonitor review results`"
        )
    if has_options:
        raise click.UsageError("results are reviewed with the options of their analysis; leave these out")
    return folder


def _results_of_file(file: str, out: Path, has_options: bool, options: Options) -> Path:
    from ..review.choosing import existing_results, with_free_folder
    from .analysing import analyse_one, jobs_from

    (asked,) = jobs_from([file], out, {**options, "report": True})
    if folder := existing_results(asked, has_options):
        return folder
    job = with_free_folder(asked)
    say(f"{out} has no results of {file}, so it is analysed now.")
    analyse_one(job)
    return job.folder
