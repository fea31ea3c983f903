"""Running an event loop, and ending on a signal."""

import asyncio
import signal
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager, suppress
from typing import Any

_ENDING_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP")


def _is_mqtt_afterthought(context: dict[str, Any]) -> bool:
    """aiomqtt leaves failed futures and socket callbacks behind a connection whose loss was already handled."""
    error = context.get("exception")
    is_socket_callback = any(name in context["message"] for name in ("add_writer", "add_reader"))
    return (
        type(error).__module__.startswith("aiomqtt")
        or is_socket_callback
        or (isinstance(error, OSError) and "never retrieved" in context["message"])
    )


def run_loop(loop: asyncio.AbstractEventLoop, main: Coroutine[Any, Any, None]) -> None:
    loop.set_exception_handler(
        lambda _, context: None if _is_mqtt_afterthought(context) else loop.default_exception_handler(context)
    )
    with asyncio.Runner(loop_factory=lambda: loop) as runner:
        asyncio.set_event_loop(loop)
        runner.run(main)


@contextmanager
def stopping_on_signals(stop: Callable[[], None]) -> Iterator[None]:
    """The first signal asks for a clean end. A second Ctrl-C no longer waits for it."""
    signals = [getattr(signal, name) for name in _ENDING_SIGNALS if hasattr(signal, name)]

    def handle(_number: int, _frame: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        stop()

    # Under nohup a hang-up is ignored, and should stay so.
    wanted = [n for n in signals if n == signal.SIGINT or signal.getsignal(n) != signal.SIG_IGN]
    earlier = {number: signal.signal(number, handle) for number in wanted}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def allow_many_files() -> None:
    """Each subject holds a connection and a recording open."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(
            resource.RLIMIT_NOFILE, (max(soft, min(hard, 10_000) if hard > 0 else 10_000), hard)
        )
