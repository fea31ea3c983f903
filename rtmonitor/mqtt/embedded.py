"""A broker inside this process, on 127.0.0.1 only, for trying things out."""

import asyncio
import importlib.util
import logging
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from ..base.errors import ConfigError

HOST = "127.0.0.1"
# Time for the last alerts to go from the broker on to its subscribers.
LINGER_S = 0.3
SHUTDOWN_WAIT_S = 2.0


def is_installed() -> bool:
    return importlib.util.find_spec("amqtt") is not None


def _free_port(wanted: int) -> int:
    try:
        listener = socket.create_server((HOST, wanted))
    except OSError:
        listener = socket.create_server((HOST, 0))
    with listener:
        return int(listener.getsockname()[1])


@asynccontextmanager
async def embedded_broker(port: int) -> AsyncIterator[str]:
    """Yields the broker's URL."""
    if not is_installed():
        raise ConfigError(
            "--mqtt embedded needs the broker extra: in the checkout, run pip install '.[broker]'"
        )
    from amqtt.broker import Broker

    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    port = _free_port(port)
    broker = Broker(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"{HOST}:{port}"}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        }
    )
    await broker.start()
    try:
        yield f"mqtt://{HOST}:{port}"
    finally:
        await asyncio.sleep(LINGER_S)
        with suppress(TimeoutError):
            await asyncio.wait_for(broker.shutdown(), SHUTDOWN_WAIT_S)
