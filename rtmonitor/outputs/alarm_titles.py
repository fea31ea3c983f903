"""An alarm's name with marks for its priority, so that it reads without colour."""

from ..base.events import Alert
from ..base.text import alarm_words

_MARKS = {"high": "!!!", "medium": "!!", "low": "!"}


def alarm_title(alert: Alert) -> str:
    return f"{_MARKS[alert.priority]} {alarm_words(alert.name)}"
