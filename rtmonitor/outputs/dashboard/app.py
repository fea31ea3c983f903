"""Joins the screen to a terminal through Textual, redrawing only the lines that changed."""

import math
import os
import sys
import time
from collections.abc import Callable

import numpy as np
from textual import events
from textual.app import App, ComposeResult
from textual.binding import Binding
from textual.geometry import Region
from textual.message import Message
from textual.strip import Strip
from textual.widget import Widget

from .canvas import Canvas
from .screen import Screen

# A fast replay has hundreds of beats a second; the timer draws those.
NEWS_AT_MOST_EVERY_S = 0.25
_STANDARD_ERROR = 2


def terminal_lacks_unicode() -> bool:
    return "utf" not in ((sys.__stderr__ and sys.__stderr__.encoding) or "").lower()


class News(Message):
    """The subject on the screen has a new beat or alarm."""


class _Surface(Widget):
    DEFAULT_CSS = "_Surface { width: 100%; height: 100%; }"
    ALLOW_SELECT = False
    canvas = Canvas(0, 0, is_ascii=True)

    def show(self, canvas: Canvas) -> None:
        old, self.canvas = self.canvas, canvas
        if old.chars.shape != canvas.chars.shape:
            self.refresh()
            return
        changed = np.flatnonzero(((old.chars != canvas.chars) | (old.styles != canvas.styles)).any(axis=1))
        if len(changed):
            self.refresh(*(Region(0, y, canvas.width, 1) for y in changed.tolist()))

    def render_line(self, y: int) -> Strip:
        if y >= self.canvas.height:
            return Strip.blank(self.size.width, self.rich_style)
        return Strip(self.canvas.segments(y), self.canvas.width).apply_style(self.rich_style)


class Dashboard(App[None]):
    ENABLE_COMMAND_PALETTE = False
    CSS = "Screen { overflow: hidden; }"
    BINDINGS = [  # noqa: RUF012
        Binding("ctrl+c", "quit", priority=True),
        Binding("ctrl+q", "ask_to_quit", priority=True),
    ]

    def __init__(self, content: Screen, has_ended: Callable[[], bool]) -> None:
        super().__init__()
        self._content, self._has_ended = content, has_ended
        self._is_ascii = content.settings.ascii or terminal_lacks_unicode()
        self._surface = _Surface()
        self._takes_news_from_s = 0.0
        self._had_terminal = os.isatty(_STANDARD_ERROR)

    def compose(self) -> ComposeResult:
        yield self._surface

    def on_mount(self) -> None:
        self._content.listen(self._announce_news)
        self.set_interval(1 / self._content.settings.frames_per_s, self._draw)

    def _announce_news(self) -> None:
        """Called on the monitor's thread."""
        if time.monotonic() >= self._takes_news_from_s:
            self._takes_news_from_s = math.inf  # So that nothing piles up behind a frozen terminal.
            self.post_message(News())

    def on_news(self) -> None:
        self._draw(is_urgent=True)
        self._takes_news_from_s = time.monotonic() + NEWS_AT_MOST_EVERY_S

    def on_resize(self) -> None:
        self.call_after_refresh(self._draw)

    def on_key(self, event: events.Key) -> None:
        self._content.press(event.key, event.character)
        self._draw()

    def on_paste(self, event: events.Paste) -> None:
        self._content.type(event.text)

    def action_ask_to_quit(self) -> None:
        self._content.press("q", "q")

    def _draw(self, is_urgent: bool = False) -> None:
        if self._content.wants_to_quit or self._has_ended():
            self.exit()
            return
        # Textual's writer dies with the terminal, and drawing on would block this thread for ever.
        if self._had_terminal and not os.isatty(_STANDARD_ERROR):
            self.exit(return_code=1)
            return
        self._surface.show(self._content.draw(*self.size, self._is_ascii, is_urgent))
        if self._content.should_ring():
            self.bell()
