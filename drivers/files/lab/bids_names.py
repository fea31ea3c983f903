"""Which of a BIDS data set's files describe a recording."""

import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ..limits import first_bytes

_TABLE = re.compile(r"(.+)\.tsv(\.gz)?", re.IGNORECASE)
_DEEPEST = 4  # The data set, a subject, a session and a kind of data.
Lister = Callable[[Path, str], list[Path]]


def files_in(folder: Path, extension: str) -> list[Path]:
    return list(folder.glob(f"*{extension}"))


def inherited(path: Path, extension: str, suffix: str = "", listed: Lister = files_in) -> list[Path]:
    """The files whose names hold only parts of this one's, from the data set's root down to its own folder."""
    if not (match := _TABLE.fullmatch(path.name)):
        return []
    *entities, own_suffix = match[1].split("_")
    found: list[Path] = []
    for folder in path.absolute().parents[:_DEEPEST]:
        with suppress(OSError):
            fitting = [
                file
                for file in listed(folder, extension)
                if (parts := file.stem.split("_"))[-1] == (suffix or own_suffix)
                and set(parts[:-1]) <= set(entities)
            ]
            found = sorted(fitting, key=lambda file: len(file.name)) + found
        if not any(part.name.startswith("sub-") for part in (folder, folder.parent)):
            break
    return found


def is_physio(path: Path, listed: Lister = files_in) -> bool:
    """A table with a .json that gives its columns."""
    for file in inherited(path, ".json", listed=listed):
        with suppress(OSError):
            if b'"Columns"' in first_bytes(file, 1 << 20):
                return True
    return False
