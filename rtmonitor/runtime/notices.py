"""Words for the user. They wait here for the main thread, because standard error can block."""

from collections import deque

from ..outputs.dashboard.view import View
from ..sources.kinds import SourceInfo

MAX_NOTICES = 5000


class Notices:
    def __init__(self) -> None:
        self.waiting: deque[str] = deque(maxlen=MAX_NOTICES)
        self.lone_view: View | None = None
        """A subject that has the screen to itself shows the warnings in its log."""
        self._warned: set[str] = set()

    def say(self, notice: str) -> None:
        self.waiting.append(notice)

    def latest(self) -> str:
        return self.waiting[-1] if self.waiting else ""

    def warn(self, warning: str) -> None:
        """Each warning is given once."""
        if warning not in self._warned:
            self._warned.add(warning)
            self.say(f"Warning: {warning}")
            if self.lone_view:
                self.lone_view.write(self.lone_view.time_s, f"Warning: {warning}", "medium")

    def pass_on_warnings(self, info: SourceInfo) -> None:
        for warning in info.warnings:
            self.warn(f"{info.name}: {warning}")
