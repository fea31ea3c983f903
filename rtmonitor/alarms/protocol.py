"""What a test protocol is. This one, which follows nothing, serves when none is chosen."""

import math
import re
from typing import Any

from ..arrays import Floats
from ..events import Beats


def matches(pattern: str, label: str) -> bool:
    return re.fullmatch(pattern, label.strip(" .,;:!\t"), re.IGNORECASE) is not None


def known(value: float) -> float | None:
    return value if math.isfinite(value) else None


class Protocol:
    stage = "rest"
    at_rest = True
    due_s = math.inf
    """When `on_due` is next to be called."""

    def mark(self, label: str, time_s: float, now_s: float) -> None:
        """A marker for `time_s` has arrived at `now_s`."""

    def on_due(self, now_s: float) -> None:
        """The clock has reached `due_s`."""

    def beats(self, time_s: Floats, seen_s: Floats, rate_bpm: Floats) -> None:
        """Beats, as they are detected."""

    def rows(self, beats: Beats, seen_s: Floats) -> None:
        """Finished rows, with their indices."""

    def status(self, now_s: float) -> str:
        """One line for the operator."""
        return ""

    def summary(self, now_s: float) -> dict[str, Any]:
        return {}
