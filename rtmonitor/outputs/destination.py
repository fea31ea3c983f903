"""A results folder: who may write to it, and what becomes of the results that are there."""

import contextlib
import itertools
import json
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from ..base.edits import Edit
from ..base.errors import InputError, OutputError
from ..base.text import free_name, safe_name
from ..sources.edits import edits_text
from ..sources.kinds import SourceInfo
from .cohort_table import follow_move
from .folder_lock import FolderLock
from .kept_edits import EDITS_NAME, REVIEW_NAMES, edits_in, holds_other_review, same_edits, spare_edits_path
from .origin import Origin
from .recipe import RECIPE_NAME, Recipe
from .result_tables import BEATS_NAMES, FINGERPRINT_NAME, TABLE_NAMES, TELLING_BEATS
from .safe_files import Drafts, InUse, explaining, spare_name

REPORT_NAME, RECEIPT_NAME = "report.html", "made-from.json"
_OPTIONAL_NAMES = (*TABLE_NAMES, REPORT_NAME, RECEIPT_NAME)


def _first_beats(files: Mapping[str, Path]) -> set[bytes]:
    """The times of the first beats, as they are written, from a folder's files by name."""
    with (files.get(BEATS_NAMES["csv"]) or files[FINGERPRINT_NAME]).open("rb") as rows:
        return {row.strip().partition(b",")[0] for row in itertools.islice(rows, 1, TELLING_BEATS + 1)}


class Destination:
    """The folder is locked against other runs from now until `release`."""

    def __init__(self, path: Path, origin: Origin, may_divert: bool = True) -> None:
        """With `may_divert`, the new results go into a subfolder if another program has an old file open."""
        self.path, self.origin, self._lock = path, origin, FolderLock(path)
        self._may_divert = may_divert
        self._outdated = [path / name for name in _OPTIONAL_NAMES]
        self._warnings: list[str] = []
        self._holds_other_review = self._has_same_recipe = False
        self.has_earlier_results = (path / "summary.json").exists()
        self.finished = Drafts(overwrite=True)
        """The new files, which wait to replace the earlier ones together."""
        self.diverted: OutputError | None = None
        """Tells the user that the new results went into such a subfolder."""

    def take_recipe(self, recipe: Recipe | None) -> None:
        """An unchanged recipe is left in place, so that a review that is killed at any moment can be opened again."""
        path = self.path / RECIPE_NAME
        self._has_same_recipe = bool(recipe and path.is_file() and path.read_bytes() == recipe.encode())
        if recipe and not self._has_same_recipe:
            self.finished.create(path).write(recipe.encode())
        elif not recipe:
            self._outdated.append(path)

    def take_edits(self, given: Sequence[Edit] | None, are_applied: bool) -> None:
        """The edits `given` by --edits become the folder's own. If its own had others, they are kept in a copy."""
        path = self.path / EDITS_NAME
        self._holds_other_review = holds_other_review(self.path, self.origin.identity)
        if self._holds_other_review:
            self._outdated += [self.path / name for name in REVIEW_NAMES]
        try:
            kept, is_readable = [] if self._holds_other_review else edits_in(self.path), True
        except InputError:
            kept, is_readable = [], False
        if given is None and kept and not are_applied:
            self._warnings.append(f"these results do not follow {path}; `analyze` and `review` apply it")
        if given is None or (is_readable and same_edits(given, kept)):
            return
        lacking = {edit.row for edit in kept} - {edit.row for edit in given}
        if lacking or not is_readable:
            spare = spare_edits_path(self.path)
            self.finished.create(spare).write(path.read_bytes())
            self._warnings.append(f"{path} had edits that --edits lacks; that file is kept as {spare.name}")
        self.finished.create(path).write(edits_text(given, self.origin.recording or "").encode())

    def _folder_for_earlier(self, info: SourceInfo) -> Path | None:
        """Where the earlier results are to be kept, if they are those of another recording."""
        is_another = self._holds_other_review or (self.origin.is_live and self.has_earlier_results)
        if self._has_same_recipe and not is_another:
            return None
        summary = self.path / "summary.json"
        try:
            source: dict[str, Any] = json.loads(summary.read_bytes())["source"]
            selection, written = source.get("selection"), datetime.fromtimestamp(summary.stat().st_mtime)
            earlier = _first_beats({path.name: path for path in self.path.iterdir()})
            new = _first_beats({path.name: Path(draft.name) for path, draft in self.finished.files.items()})
        except (OSError, ValueError, KeyError, TypeError, AttributeError):  # They are not whole, or not ours.
            selection, written, earlier, new = None, datetime.now(), set(), set()
        # Most of the first beats must agree. Edits or other settings can change a few.
        has_same_beats = not earlier or 2 * len(earlier & new) > min(len(earlier), len(new))
        if has_same_beats and selection in (None, info.selection) and not is_another:
            return None
        name = safe_name(f"earlier-{str(selection or f'{written:%Y%m%d-%H%M%S}').replace('=', '-')}")
        return self.path / free_name(name, lambda each: (self.path / each).exists())

    def _tell_of_move(self, info: SourceInfo, kept_in: Path) -> None:
        what = "the results and edits" if (kept_in / EDITS_NAME).exists() else "the results"
        if self.origin.is_live:
            info.warn(f"{what} of the earlier run are now in {kept_in}")
        else:
            info.warn(
                f"{self.path} held {what} of another recording or channel, which are now in {kept_in}; "
                "give each its own --out"
            )

    def publish(self, info: SourceInfo) -> None:
        """Puts the finished files in the place of the earlier ones. Warnings go to `info`."""
        with explaining(self.path):
            kept_in = self._folder_for_earlier(info)
            try:
                self.finished.publish(self._outdated, kept_in)
                for warning in self._warnings:
                    info.warn(warning)
                if kept_in:
                    with contextlib.suppress(OutputError):
                        follow_move(self.path, kept_in)
                    self._tell_of_move(info, kept_in)
            except InUse as error:
                if not self._may_divert:
                    raise OutputError(f"{error.filename} is open in another program", "close it") from None
                # Old and new files must not mix, so the whole new result goes into a folder of its own.
                self.path /= spare_name()
                self.diverted = error.explain(self.path)
                self.finished.redirect(lambda path: self.path / path.name)
                self.finished.publish()
        self.has_earlier_results, self.finished = False, Drafts(overwrite=True)

    def release(self) -> None:
        self.finished.discard()
        self._lock.release()
        with contextlib.suppress(OSError):
            self.path.rmdir()  # Only if it is empty.
