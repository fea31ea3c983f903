"""Temporary folders. One that a killed process has left is removed when the next is made."""

import os
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

_PREFIX, _HELD = "rtmonitor-", "held-while-in-use"

if sys.platform == "win32":

    def _hold(marker: Path) -> int:
        return os.open(marker, os.O_RDWR | os.O_CREAT)

    def _claim(marker: Path) -> None:
        marker.unlink()  # Windows refuses while the file is open.

else:
    import fcntl

    def _hold(marker: Path) -> int:
        """The marker gets its name only once it is locked. Some network drives have no locks."""
        descriptor, draft = tempfile.mkstemp(dir=marker.parent)
        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            os.rename(draft, marker)
        return descriptor

    def _claim(marker: Path) -> None:
        if marker.parent.lstat().st_uid != os.getuid():
            raise PermissionError
        with marker.open("r+b") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


class ScratchFolder:
    """It holds a file open, which the system lets go of however the process ends."""

    def __init__(self) -> None:
        for left in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
            with suppress(OSError):
                _claim(left / _HELD)
                shutil.rmtree(left)
        self._root = Path(tempfile.mkdtemp(prefix=_PREFIX))
        self._descriptor = _hold(self._root / _HELD)
        self.path = self._root / "unpacked"
        self.path.mkdir()

    def remove(self) -> None:
        os.close(self._descriptor)
        shutil.rmtree(self._root, ignore_errors=True)
