"""A results folder: who may write to it, and what becomes of the results that are there."""

import contextlib
import itertools
import json
from datetime import datetime
from pathlib import Path
from typing import Any

from ..base.errors import OutputError
from ..base.text import free_name, safe_name
from ..sources.kinds import SourceInfo
from .folder_lock import FolderLock
from .safe_files import Drafts, InUse, explaining, spare_name

REPORT_NAME, RECEIPT_NAME = "report.html", "made-from.json"
_OPTIONAL_NAMES = ("hrv.csv", "estimates.csv", REPORT_NAME, RECEIPT_NAME)
# A recording is known by its first beats, wherever its file lies, and even if it has grown or been edited.
_TELLING_BEATS = 200


def _first_beats(table: Path) -> set[bytes]:
    with table.open("rb") as rows:
        return {row.partition(b",")[0] for row in itertools.islice(rows, 1, _TELLING_BEATS + 1)}


class Destination:
    """It is kept from other runs until all that goes into it has been written."""

    def __init__(self, path: Path) -> None:
        self.path, self._lock = path, FolderLock(path)
        self.has_earlier_results = (path / "summary.json").exists()
        self.whole = Drafts(overwrite=True)
        """Finished files that wait to replace the earlier ones together."""
        self.diverted: OutputError | None = None

    def _folder_for_earlier(self, info: SourceInfo) -> Path | None:
        """Where the earlier results are to be kept, if they are those of another recording."""
        summary, beats = self.path / "summary.json", self.path / "beats.csv"
        try:
            source: dict[str, Any] = json.loads(summary.read_bytes())["source"]
            selection, written = source.get("selection"), datetime.fromtimestamp(summary.stat().st_mtime)
            earlier, new = _first_beats(beats), _first_beats(Path(self.whole.files[beats].name))
        except (OSError, ValueError, KeyError, TypeError, AttributeError):  # They are not whole, or not ours.
            return None
        has_same_beats = not earlier or 2 * len(earlier & new) > min(len(earlier), len(new))
        if has_same_beats and selection in (None, info.selection):
            return None
        name = safe_name(f"earlier-{str(selection or f'{written:%Y%m%d-%H%M%S}').replace('=', '-')}")
        return self.path / free_name(name, lambda each: (self.path / each).exists())

    def publish(self, info: SourceInfo) -> None:
        with explaining(self.path):
            kept_in = self._folder_for_earlier(info)
            try:
                self.whole.publish([self.path / name for name in _OPTIONAL_NAMES], kept_in)
                if kept_in:
                    info.warn(
                        f"{self.path} held the results of another recording or channel, which are now in "
                        f"{kept_in}; give each its own --out"
                    )
            except InUse as error:
                # Old and new files must not mix, so the whole new result goes into a folder of its own.
                self.path /= spare_name()
                self.diverted = error.explain(self.path)
                self.whole.redirect(lambda path: self.path / path.name)
                self.whole.publish()
        self.has_earlier_results, self.whole = False, Drafts(overwrite=True)

    def release(self) -> None:
        self.whole.discard()
        self._lock.release()
        with contextlib.suppress(OSError):
            self.path.rmdir()
