"""Running an event loop, and ending on a signal."""

import asyncio
import ctypes
import gc
import signal
import threading
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager, suppress
from typing import Any

POLL_S = 0.05
LIVE_GC_EVERY_OBJECTS = 20_000
# Each with its cause. The operator's own keys have none.
_ENDING_SIGNALS = {
    "SIGINT": "",
    "SIGBREAK": "",
    "SIGTERM": "the monitor was told to stop (SIGTERM)",
    "SIGHUP": "the monitor's terminal was closed (SIGHUP)",
}
_CONSOLE_CLOSED = "the monitor's window was closed, or Windows logged off or shut down"
# Windows' console events: the window is closed, the user logs off, the system shuts down.
_CLOSING_EVENTS = (2, 5, 6)


def _is_mqtt_afterthought(context: dict[str, Any]) -> bool:
    """aiomqtt leaves failed futures and socket callbacks behind a connection whose loss was already handled."""
    error = context.get("exception")
    callbacks = ("add_writer", "add_reader", "client_connected_cb")  # The last is the embedded broker's.
    is_socket_callback = any(name in context["message"] for name in callbacks)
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
def _stopping_on_console_close(stop: Callable[[], None]) -> Iterator[None]:
    """Windows ends the process when this handler returns, or after 5 s, so it waits for the clean end."""
    windows: Any = ctypes
    if not hasattr(windows, "windll"):
        yield
        return
    has_ended = threading.Event()

    def handle(event: int) -> bool:
        if event not in _CLOSING_EVENTS:
            return False
        stop()
        return has_ended.wait()

    handler = windows.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(handle)
    windows.windll.kernel32.SetConsoleCtrlHandler(handler, True)
    try:
        yield
    finally:
        has_ended.set()
        windows.windll.kernel32.SetConsoleCtrlHandler(handler, False)


@contextmanager
def stopping_on_signals(
    stop: Callable[[], None], break_off: Callable[[str], None] | None = None
) -> Iterator[None]:
    """The first signal asks for a clean end. A second Ctrl-C no longer waits for it.

    If `break_off` is given, it takes each end that is not the operator's own, with the cause.
    """
    causes = {getattr(signal, name): why for name, why in _ENDING_SIGNALS.items() if hasattr(signal, name)}

    def end(cause: str) -> None:
        if cause and break_off:
            break_off(cause)
        else:
            stop()

    def handle(number: int, _frame: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        end(causes[number])

    # Under nohup a hang-up is ignored, and should stay so.
    wanted = [n for n in causes if n == signal.SIGINT or signal.getsignal(n) != signal.SIG_IGN]
    earlier = {number: signal.signal(number, handle) for number in wanted}
    try:
        with _stopping_on_console_close(lambda: end(_CONSOLE_CLOSED)):
            yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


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
