"""Errors that a user can mend. The command line prints their message and exits with status 2."""


class RtmonitorError(Exception):
    """The message names the cause and the remedy."""


class ConfigError(RtmonitorError, ValueError):
    """A setting or an option is unknown or out of range."""


class InputError(RtmonitorError, ValueError):
    """A file or a series cannot be used."""


class DeviceError(RtmonitorError):
    """A live source cannot be found or opened."""


class OutputError(RtmonitorError):
    """An output cannot be opened or written. `problem` is the message without a remedy that was given apart."""

    def __init__(self, problem: str, remedy: str = "") -> None:
        super().__init__(f"{problem}; {remedy}" if remedy else problem)
        self.problem = problem
