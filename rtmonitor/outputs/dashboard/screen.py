"""What is on the screen and what each key does. It knows nothing of the terminal."""

import math
import time
from collections.abc import Callable

from ...base.inputs import Marker
from ...config.outputs import DisplaySettings
from .banner import title
from .canvas import Box, Canvas
from .exercise_figures import exercise_text
from .figures import pressure_text, rate_text
from .overview import draw_overview
from .prompt import PROMPTS, Prompt
from .subject_page import SubjectPage
from .view import View

MIN_WIDTH, MIN_HEIGHT = 60, 20
MEANING_CHARS = 8
"""A key is offered if this much of its meaning fits."""
SPEEDS = (0.25, 0.5, 1, 2, 5, 10, 20, 50, 100)
WITH_CUFF = ("tilt", "autonomic")
"""The protocols whose line of keys offers the cuff."""
BELL_EVERY_S = {"high": 1.0, "medium": 5.0}
HELP = """\
m or space   set the next marker
tab          choose another: repeat or skip
l            type a marker, or a load as 150 W
n            write a note
b            type a cuff's reading, as 120/80
a            acknowledge the alarms
s            pause the bell, or end the pause
f            freeze the ECG, or go back to live
left right   scroll it; page up, down: a minute
j            jump to the last alarm; again: earlier
i            the indices' page, or the test's
p  +  -      pause, faster, slower (replay)
up down      choose a subject; enter opens it
esc          back to the overview
q            quit
Beats: N normal, E early, n after it, M missed,
X extra, P pause, ? noisy, ^ not yet labelled"""


class Screen:
    def __init__(
        self,
        views: list[View],
        settings: DisplaySettings,
        has_many: bool,
        notice: Callable[[], str] = str,
        link: View | None = None,
    ) -> None:
        self._links = [link] if link else []
        """The central screen's link to its broker. It has alarms of its own, which show over every page."""
        self.settings = settings
        self.wants_to_quit = False
        self._views, self._has_many, self._notice = views, has_many, notice
        self._page = None if has_many else SubjectPage(views[0])
        self._chosen: View | None = None
        self._prompt: Prompt | None = None
        self._chosen_marker: tuple[View, str] | None = None
        self._shows_help = self._asks_to_quit = False
        self._quiet_until_s = self._rang_at_s = -math.inf

    @property
    def _view(self) -> View | None:
        return self._page.view if self._page else self._chosen

    def _ordered(self) -> list[View]:
        return sorted(self._views, key=lambda view: view.rank)

    def listen(self, on_news: Callable[[], object]) -> None:
        """A lone subject's beats and alarms are drawn at once, without waiting for the next frame."""
        if not self._has_many:
            self._views[0].on_news = on_news

    def should_ring(self) -> bool:
        now_s = time.monotonic()
        views = self._views + self._links
        priorities = {entry.raised.priority for v in views for entry in v.alarms if not entry.acknowledged}
        every_s = min((BELL_EVERY_S.get(priority, math.inf) for priority in priorities), default=math.inf)
        is_due = math.isfinite(every_s) and now_s - self._rang_at_s >= every_s
        if not is_due or not self.settings.bell or now_s < self._quiet_until_s:
            return False
        self._rang_at_s = now_s
        return True

    def type(self, text: str) -> None:
        if self._prompt:
            self._prompt.type(text)

    def press(self, key: str, char: str | None) -> None:
        if self._prompt:
            self._prompt = self._prompt if self._prompt.press(key, char) else None
        elif self._asks_to_quit:
            self.wants_to_quit, self._asks_to_quit = char in ("y", "Y"), False
        elif self._shows_help:
            self._shows_help = False
        else:
            self._command(char.lower() if char and char.isprintable() else key)

    def _command(self, key: str) -> None:
        if key == "q":
            self._asks_to_quit = any(v.controls and not v.controls.pace and v.is_online for v in self._views)
            self.wants_to_quit = not self._asks_to_quit
        elif key in ("?", "h", "f1"):
            self._shows_help = True
        elif key == "s":
            now_s = time.monotonic()
            self._quiet_until_s = (
                now_s if now_s < self._quiet_until_s else now_s + self.settings.audio_pause_s
            )
        elif self._page and self._page.strip.takes(key):
            self._page.strip.press(key)
        elif key == "i" and self._page:
            self._page.shows_indices = self._page.has_protocol_page and not self._page.shows_indices
        elif key in ("up", "down", "enter", "escape"):
            self._navigate(key)
        elif key == "a":
            for view in (self._view, *self._links):
                if view and view.acknowledge:
                    view.acknowledge()
        elif self._view:
            self._control(self._view, key)

    def _navigate(self, key: str) -> None:
        views = self._ordered()
        if not self._has_many or not views:
            return
        place = views.index(self._chosen) if self._chosen in views else 0
        self._chosen = views[min(max(place + (key == "down") - (key == "up"), 0), len(views) - 1)]
        self._page = SubjectPage(self._chosen) if key == "enter" or (self._page and key != "escape") else None

    def _control(self, view: View, key: str) -> None:
        controls = view.controls
        if controls is None:
            return
        if key in ("m", " "):
            controls.mark(Marker(controls.now_s(), self._next_marker(view)))
            self._chosen_marker = None
        elif key == "tab":
            offered = _offered_markers(view)
            self._chosen_marker = view, offered[(offered.index(self._next_marker(view)) + 1) % len(offered)]
        elif key in PROMPTS:
            self._prompt = Prompt(view, controls.now_s(), key)
        elif (pace := controls.pace) and key in ("p", "+", "=", "-"):
            controls.change_pace(
                _speed_after(key, pace.speed), not pace.paused if key == "p" else pace.paused
            )

    def _next_marker(self, view: View) -> str:
        offered = _offered_markers(view)
        return next((label for label in offered if (view, label) == self._chosen_marker), offered[0])

    def draw(self, width: int, height: int, is_ascii: bool, is_urgent: bool = False) -> Canvas:
        canvas = Canvas(width, height, is_ascii)
        if self._has_many and self._view not in self._views:  # It has given its place to another.
            self._page = self._chosen = None
        if width < MIN_WIDTH or height < MIN_HEIGHT:
            self._draw_cramped(canvas)
        elif self._page:
            self._page.draw(canvas, self._views, is_urgent)
        else:
            views = self._ordered()
            self._chosen = self._chosen or next(iter(views), None)
            draw_overview(canvas, views, self._chosen, self._notice())
        for entry in (entry for link in self._links for entry in link.alarms):
            canvas.fill(Box(0, 0, width, 1), style="banner_medium")
            canvas.text(0, 0, f"{title(entry)} NOT UP TO DATE: {entry.raised.message}", "banner_medium")
        if self._shows_help:
            _draw_help(canvas)
        self._draw_keys(canvas)
        return canvas

    def _draw_cramped(self, canvas: Canvas) -> None:
        """Too small for the plots, but never for the alarms."""
        lines = []
        for view in self._ordered():
            lines += [
                (f"{title(entry)} {view.name}", f"banner_{entry.raised.priority}") for entry in view.alarms
            ]
            pressure = f"{pressure_text(view)} mmHg " * view.has_pressure
            exercise = f"{exercise_text(view)} " if view.is_exercise else ""
            lines.append((f"{rate_text(view)} bpm {pressure}{exercise}{view.name}", "bold"))
        lines.append((f"Enlarge the window to {MIN_WIDTH}x{MIN_HEIGHT}.", "dim"))
        for y, (text, style) in enumerate(lines[: canvas.height]):
            canvas.text(0, y, text, style)

    def _draw_keys(self, canvas: Canvas) -> None:
        y = canvas.height - 1
        if y < 1:
            return
        canvas.fill(Box(0, y, canvas.width, 1))
        if prompt := self._prompt:
            prompt.draw(canvas, y)
            return
        if self._asks_to_quit:
            canvas.text(0, y, " End the live test? y ends it; any other key goes on. ", "banner_medium")
            return
        quiet_s = self._quiet_until_s - time.monotonic()
        x = canvas.text(0, y, f"AUDIO PAUSED {quiet_s:.0f} s", "banner_medium") + 1 if quiet_s > 0 else 0
        for key, meaning in self._keys():
            if x + len(f"{key} {meaning[:MEANING_CHARS]}") > canvas.width:
                break
            x = canvas.text(canvas.text(x, y, key, "bold") + 1, y, meaning, "dim") + 2

    def _keys(self) -> list[tuple[str, str]]:
        """Each with its meaning. Those that come last are left out first in a narrow window."""
        page, view = self._page, self._view
        keys = [("?", "help"), ("q", "quit")]
        is_frozen = page is not None and page.strip.is_frozen
        if is_frozen:
            keys = [("f", "back to live"), ("left/right", "scroll"), ("j", "alarm")]
        elif self._has_many:
            keys.append(("esc", "overview") if page else ("enter", "open"))
        if page and page.shows_indices:
            keys.append(("i", "test"))
        if view and view.controls:
            keys += self._marking_keys(view, is_frozen)
        if self._links or (view and view.acknowledge):
            keys.append(("a", "ack"))
        keys.append(("s", "silence"))
        if page and not is_frozen:
            keys += [("f", "freeze"), ("j", "alarm")]
            if page.has_protocol_page and not page.shows_indices:
                keys.append(("i", "indices"))
        if view and view.controls and view.controls.pace:
            keys += [("p", "pause"), ("+/-", "speed")]
        return keys

    def _marking_keys(self, view: View, is_frozen: bool) -> list[tuple[str, str]]:
        is_offered = {
            ("m", self._next_marker(view)): True,
            ("l", "step"): view.is_exercise and not is_frozen,
            ("tab", "other"): len(_offered_markers(view)) > 1,
            ("n", "note"): not is_frozen,
            ("b", "cuff"): view.status.get("protocol_name") in WITH_CUFF and not is_frozen,
        }
        return [key for key in is_offered if is_offered[key]]


def _speed_after(key: str, speed: float) -> float:
    if key == "p":
        return speed
    if key == "-":
        return max((slower for slower in SPEEDS if slower < speed), default=speed)
    return min((faster for faster in SPEEDS if faster > speed), default=speed)


def _draw_help(canvas: Canvas) -> None:
    lines = HELP.split("\n")
    width, height = max(map(len, lines)) + 4, len(lines) + 2
    box = Box(max((canvas.width - width) // 2, 0), max(canvas.height - height - 2, 0), width, height)
    canvas.fill(box, style="bar")
    for y, line in enumerate(lines, box.y + 1):
        canvas.text(box.x + 2, y, line, "bar")


def _offered_markers(view: View) -> list[str]:
    return [view.status.get("next_marker") or f"mark {view.marks + 1}", *view.status.get("other_markers", ())]
