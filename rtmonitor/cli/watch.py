"""`rtmonitor watch`."""

from pathlib import Path

import click

from .common import config_options, duration_option, has_terminal, say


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

    from ..config.load import load_config
    from ..dashboard.remote import KINDS, RemoteViews
    from ..messages import encode
    from ..mqtt.broker import cancel, parse_broker
    from ..mqtt.subscription import Subscription
    from ..runtime.loop import run_loop, stopping_on_signals
    from ..sinks.jsonl import MAX_WAITING_BYTES, LineWriter

    config = load_config(config_path, overrides)
    broker = parse_broker(url, config.mqtt)
    for warning in broker.warnings():
        say(f"Warning: {warning}")
    remote, stopping = RemoteViews(config.mqtt.max_subjects), threading.Event()
    lines = LineWriter(1, stopping.set) if jsonl or not has_terminal() else None
    subscription = Subscription(broker, [kind for kind in KINDS if not (lines and kind == "beat")])

    def receive(subject: str, kind: str, payload: bytes) -> None:
        message = remote.receive(subject, kind, payload)
        if lines and message and lines.waiting_bytes < MAX_WAITING_BYTES[0]:
            lines.put(encode(message) + b"\n")

    def notice() -> str:
        skipped = f", {subscription.skipped} messages skipped" if subscription.skipped else ""
        return (
            f"{broker}: {subscription.state}{skipped}"
            + ", more subjects than mqtt.max_subjects" * remote.is_full
        )

    async def listen() -> None:
        listening, state = asyncio.create_task(subscription.run(receive)), subscription.state
        end_s = asyncio.get_running_loop().time() + duration_s
        while not stopping.is_set() and not listening.done() and asyncio.get_running_loop().time() < end_s:
            if state != (state := subscription.state) and lines:
                say(notice())
            await asyncio.sleep(0.1)
        await cancel(listening)
        if lines:
            await lines.drain()

    thread = threading.Thread(target=run_loop, args=(asyncio.SelectorEventLoop(), listen()), daemon=True)
    with stopping_on_signals(stopping.set):
        thread.start()
        if not lines:
            from ..dashboard.app import Dashboard
            from ..dashboard.screen import Screen

            screen = Screen(
                remote.views, config.display, True, notice, lambda: subscription.state == "connected"
            )
            Dashboard(screen, lambda: not thread.is_alive()).run(mouse=False)
            stopping.set()
        thread.join()
    if subscription.skipped:
        say(notice())
