"""Refusals that an option would settle, and how a caller adds to one without losing that."""

import copy

from ..base.errors import InputError


class OptionNeeded(InputError):
    """The source may hold a heart's signal, but only --channel, --rate or --unit can say how to read it."""


class NothingNamed(OptionNeeded):
    """No name and no value points to a heart's signal, so the options in `remedy` are only guesses."""

    def __init__(self, message: str, remedy: str = "") -> None:
        super().__init__(message)
        self.remedy = remedy


def reworded(error: InputError, message: str) -> InputError:
    """The same kind of error with another message, such as one that also names the file."""
    other = copy.copy(error)
    other.args = (message,)
    return other
