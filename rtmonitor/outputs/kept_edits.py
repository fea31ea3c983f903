"""The edits that live in a results folder, and that every later analysis into it follows."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from ..base.edits import Edit
from ..base.errors import InputError
from ..base.text import free_name
from ..sources.edits import foreign_edit, read_edits
from ..sources.identity import Identity
from .recipe import read_recipe

EDITS_NAME, UNUSED_EDITS_NAME, REVIEWED_NAME = "edits.csv", "unused-edits.csv", "reviewed.txt"
MAKE_ROOM = "make room on that disk, or allow writing there"
REVIEW_NAMES = (EDITS_NAME, UNUSED_EDITS_NAME, REVIEWED_NAME)


def edits_in(folder: Path) -> list[Edit]:
    return read_edits(folder / EDITS_NAME) if (folder / EDITS_NAME).is_file() else []


def holds_other_review(folder: Path, identity: Identity | None) -> bool:
    """Whether the folder has a reviewer's work on another recording.

    Its recipe says which recording that work is on. Without a recipe, only the edits themselves can say.
    """
    if not any((folder / name).exists() for name in REVIEW_NAMES):
        return False
    with suppress(InputError):
        return not (identity and identity.has_name(read_recipe(folder).recording))
    with suppress(InputError):
        return foreign_edit(edits_in(folder), identity) is not None
    return False


def kept_edits(folder: Path, identity: Identity | None) -> list[Edit]:
    return [] if holds_other_review(folder, identity) else edits_in(folder)


def edits_left_in(folders: Iterable[Path], identity: Identity | None) -> Path | None:
    """The newest file of this recording's edits among these folders of results."""
    own = []
    for folder in (folder for folder in folders if (folder / EDITS_NAME).is_file()):
        with suppress(InputError):
            if identity and identity.has_name(read_recipe(folder).recording) and edits_in(folder):
                own.append(folder / EDITS_NAME)
    return max(own, key=lambda path: path.stat().st_mtime_ns, default=None)


def same_edits(first: Sequence[Edit], second: Sequence[Edit]) -> bool:
    return [edit.row for edit in first] == [edit.row for edit in second]


def spare_edits_path(folder: Path) -> Path:
    """A free name under which to keep a file of edits that is about to be replaced."""
    stem = free_name(
        f"edits.earlier-{datetime.now():%Y%m%d-%H%M%S}", lambda s: (folder / f"{s}.csv").exists()
    )
    return folder / f"{stem}.csv"
