"""Small pieces of text that all parts of a report share."""

from ...base.text import clock_text, printable

MAX_NOTE_LETTERS = 40


def shortened(text: str, most_letters: int = MAX_NOTE_LETTERS) -> str:
    text = printable(text).strip()
    return text if len(text) <= most_letters else text[: most_letters - 1] + "\N{HORIZONTAL ELLIPSIS}"


def minutes_text(time_s: float) -> str:
    """Minutes and seconds, with hours only when there are some."""
    return clock_text(time_s).removeprefix("0:0") if time_s < 600 else clock_text(time_s).removeprefix("0:")
