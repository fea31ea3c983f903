"""Running an event loop, and readying the process for a long live run."""

import asyncio
import gc
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any

POLL_S = 0.05
"""How often the main thread looks in on the loop's thread."""
LIVE_GC_EVERY_OBJECTS = 20_000


def _is_left_by_lost_connection(context: dict[str, Any]) -> bool:
    """aiomqtt leaves failed futures and socket callbacks behind a connection whose loss was already handled.

    Asyncio names a failed callback only in its message.
    """
    error = context.get("exception")
    callbacks = ("add_writer", "add_reader", "client_connected_cb")  # The last is the embedded broker's.
    is_socket_callback = any(name in context["message"] for name in callbacks)
    return (
        type(error).__module__.startswith("aiomqtt")
        or is_socket_callback
        or (isinstance(error, OSError) and "never retrieved" in context["message"])
    )


def run_loop(loop: asyncio.AbstractEventLoop, main: Coroutine[Any, Any, None]) -> None:
    def log_error(_: object, context: dict[str, Any]) -> None:
        if not _is_left_by_lost_connection(context):
            loop.default_exception_handler(context)

    loop.set_exception_handler(log_error)
    with asyncio.Runner(loop_factory=lambda: loop) as runner:
        asyncio.set_event_loop(loop)
        runner.run(main)


def keep_collections_short() -> None:
    """Call it once all is loaded. Going through the libraries' objects would pause for tens of milliseconds."""
    gc.freeze()
    gc.set_threshold(LIVE_GC_EVERY_OBJECTS)


def allow_many_files() -> None:
    """Each subject holds a connection and a recording open."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(
            resource.RLIMIT_NOFILE, (max(soft, min(hard, 10_000) if hard > 0 else 10_000), hard)
        )
