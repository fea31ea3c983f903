"""The files of one export. None replaces another, and a failed export leaves none behind."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

from ..errors import OutputError


def refuse_existing(path: Path) -> None:
    if os.path.lexists(path):
        raise OutputError(f"{path} exists, and is never overwritten; remove it, or choose another --out")


class Outputs:
    def __init__(self, stack: ExitStack) -> None:
        self._stack = stack
        self.paths: list[Path] = []

    def create(self, path: Path) -> BinaryIO:
        refuse_existing(path)
        path.parent.mkdir(parents=True, exist_ok=True)
        # As private as the recording itself.
        file = open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600))  # noqa: SIM115
        self.paths.append(path)
        return self._stack.enter_context(file)


@contextmanager
def new_outputs(target: Path) -> Iterator[Outputs]:
    stack = ExitStack()
    outputs = Outputs(stack)
    try:
        with stack:
            yield outputs
    except BaseException as error:
        for path in outputs.paths:
            path.unlink(missing_ok=True)
        if isinstance(error, OSError):
            problem = f"{error.filename or target}: {error.strerror or error}"
            raise OutputError(f"{problem}; nothing was exported, so choose another --out") from None
        raise
