"""`rtmonitor watch`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..base.errors import OutputError
from .console import has_terminal, say, say_warnings
from .options import config_options, duration_option

if TYPE_CHECKING:
    from ..base.columns import Column
    from ..config.settings import Config


def _columns(config: "Config") -> "tuple[Column, ...]":
    from ..monitor.pipeline import Monitor

    return Monitor(config).columns


@click.command("watch")
@click.argument("url")
@click.option("--jsonl", is_flag=True, help="Print status, alarms and alerts as JSON lines.")
@duration_option
@config_options
def command(
    url: str, jsonl: bool, duration_s: float, config_path: Path | None, overrides: tuple[str, ...]
) -> None:
    """Show every monitor on a broker.

    URL is mqtt://HOST:PORT, or mqtt://HOST:PORT/ward-* for some subjects.
    """
    import asyncio
    import threading
    from concurrent.futures import ThreadPoolExecutor, wait

    from ..config.load import load_config
    from ..mqtt.broker import parse_broker
    from ..outputs.line_writer import LineWriter
    from ..runtime.loop import POLL_S, run_loop
    from ..runtime.stopping import stopping_on_signals
    from ..runtime.watching import Watch

    config = load_config(config_path, overrides)
    broker = parse_broker(url, config.mqtt)
    say_warnings(broker.warnings())
    stopping = threading.Event()
    lines = LineWriter(1, stopping.set) if jsonl or not has_terminal() else None
    watch = Watch(broker, config, () if lines else _columns(config), lines)
    with stopping_on_signals(stopping.set), ThreadPoolExecutor(1, "watch") as thread:
        running = thread.submit(run_loop, asyncio.SelectorEventLoop(), watch.run(stopping, duration_s, say))
        try:
            if not lines:
                from ..outputs.dashboard.app import Dashboard
                from ..outputs.dashboard.screen import Screen

                screen = Screen(watch.remote.views, config.display, True, watch.notice, watch.remote.link)
                dashboard = Dashboard(screen, running.done)
                dashboard.run(mouse=False)
                if dashboard.return_code:
                    raise OutputError("the screen failed, so nothing is watched; --jsonl needs no screen")
            # On Windows, Ctrl-C cannot interrupt a wait that has no timeout.
            while lines and not wait([running], POLL_S).done:
                pass
        finally:
            stopping.set()
    running.result()
    if watch.subscription.skipped:
        say(watch.notice())
