"""One writer to a results folder. The system ends the lock with its process, so a crash leaves none behind."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from ..base.errors import OutputError
from .safe_files import DRAFT_SUFFIX, explaining, make_folder


def _sweep(folder: Path) -> None:
    """While we hold the lock, any draft is that of a process that was killed."""
    for draft in folder.glob(f".*{DRAFT_SUFFIX}"):
        with suppress(OSError):
            draft.unlink()


if sys.platform == "win32":
    import msvcrt

    def _lock(folder: Path) -> int | None:
        descriptor = os.open(folder / ".lock", os.O_RDWR | os.O_CREAT | os.O_TEMPORARY)
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except OSError:
            os.close(descriptor)
            return None
        _sweep(folder)
        return descriptor

else:
    import fcntl

    def _lock(folder: Path) -> int | None:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(descriptor)
            return None
        except OSError:  # Some network drives have no locks.
            return descriptor
        _sweep(folder)
        return descriptor


class FolderLock:
    def __init__(self, folder: Path) -> None:
        with explaining(folder):
            make_folder(folder)
            self._descriptor = _lock(folder)
        if self._descriptor is None:
            raise OutputError(
                f"another run is writing to {folder}",
                "wait for it, or give this one its own --subject or --out",
            )

    def release(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None


def remove_drafts(folder: Path) -> None:
    """Removes the drafts that a killed process left. Taking the lock does that, and fails during another run."""
    with suppress(OutputError, OSError):
        if any(folder.glob(f"*{DRAFT_SUFFIX}")):
            FolderLock(folder).release()
