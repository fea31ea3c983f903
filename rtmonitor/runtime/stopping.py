"""Ending cleanly on Ctrl-C, on a signal, or when Windows closes the console."""

import ctypes
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

# Each with the cause that a central screen shows. The operator's own keys have none, and ring nowhere.
_ENDING_SIGNALS = {
    "SIGINT": "",
    "SIGBREAK": "",
    "SIGTERM": "the monitor was told to stop (SIGTERM)",
    "SIGHUP": "the monitor's terminal was closed (SIGHUP)",
}
_CONSOLE_CLOSED = "the monitor's window was closed, or Windows logged off or shut down"
# Windows' console events: the window is closed, the user logs off, the system shuts down.
_CLOSING_EVENTS = (2, 5, 6)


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
