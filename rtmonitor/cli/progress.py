"""Progress on standard error: a bar on a terminal, and nothing elsewhere but word of a first compile."""

import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Protocol

from ..base.text import printable
from .console import say

if TYPE_CHECKING:
    from ..config.settings import Config

COMPILING = (
    "Compiling the numerical code for this computer. "
    "This happens once for each kind of signal, and takes about a minute at most."
)
_SAID_EVERY_SHARE = 0.25


class ShowProgress(Protocol):
    def __call__(self, done: float, title: str = "", /) -> None: ...


def _is_terminal() -> bool:
    return bool(sys.stderr and sys.stderr.isatty())


@contextmanager
def progress(title: str, total: float | None) -> Iterator[ShowProgress]:
    if not _is_terminal():
        yield lambda *_: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
    )
    with Progress(*columns, console=Console(stderr=True, soft_wrap=True), transient=True) as bar:
        task = bar.add_task(printable(title), total=total)
        yield lambda done, doing="": bar.update(task, completed=done, description=printable(doing or title))


@contextmanager
def compile_progress() -> Iterator[Callable[[float], None]]:
    """It shows nothing until it is first called, with the share that is done."""
    shown: list[ShowProgress] = []
    said_share = 0.0

    def show(share: float) -> None:
        nonlocal said_share
        if not shown:
            say(COMPILING)
            shown.append(stack.enter_context(progress("compiling", 1)))
        shown[0](share)
        if not _is_terminal() and share >= said_share + _SAID_EVERY_SHARE:
            said_share += _SAID_EVERY_SHARE
            say(f"Compiling: {100 * said_share:.0f} %")

    with ExitStack() as stack:
        yield show


def compile_if_cold(config: "Config", waves: Collection[str] = ("ecg",)) -> None:
    """`waves` are those of the source. Before any is opened, an ECG is assumed."""
    from ..runtime.warmup import warm_up_if_cold

    with compile_progress() as on_compile:
        warm_up_if_cold(config, waves, on_compile)
