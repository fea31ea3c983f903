"""A folder's edits.csv, which alone says what the edits are. Each change reads it anew, and is on disk at once."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from ..base.edits import MATCH_S, Edit
from ..base.text_files import read_text
from ..outputs.kept_edits import (
    EDITS_NAME,
    MAKE_ROOM,
    UNUSED_EDITS_NAME,
    edits_in,
    same_edits,
    spare_edits_path,
)
from ..outputs.recipe import read_recipe
from ..outputs.safe_files import explaining, replace_durably
from ..sources.edits import edits_text, has_other_columns

_SAME_S = 1e-4
_LOCK_NAME, _LOCK_WAIT_S = ".edits.lock", 5.0


def _is_same(stored: Edit, given: Edit) -> bool:
    """The file may leave out the label of a removed marker, which the viewer always gives."""
    is_unlabelled = stored.action == "unmark" and not stored.label
    return stored.row[:3] == given.row[:3] and (stored.label == given.label or is_unlabelled)


def _is_of_same_beat(stored: Edit, made: Edit) -> bool:
    actions, apart_s = {stored.action, made.action}, abs(stored.time_s - made.time_s)
    return apart_s <= (MATCH_S if actions == {"add"} else _SAME_S) and actions <= {"add", "remove"}


class EditFile:
    def __init__(self, folder: Path) -> None:
        self._folder, self._path = folder, folder / EDITS_NAME

    @contextmanager
    def _changing(self) -> Iterator[None]:
        """Locks the file against other threads, and against a second review of the same folder."""
        with explaining(self._path, MAKE_ROOM), FileLock(self._folder / _LOCK_NAME, _LOCK_WAIT_S):
            yield

    def change(self, withdrawn: Sequence[Edit], made: Sequence[Edit]) -> list[Edit]:
        """Returns all the edits.

        A change may be sent twice without harm. Of two edits of one beat, the later stands.
        """
        if not withdrawn and not made:
            return edits_in(self._folder)
        with self._changing():
            stored = edits_in(self._folder)
            kept = [
                edit
                for edit in stored
                if not any(_is_same(edit, other) for other in (*withdrawn, *made))
                and not any(_is_of_same_beat(edit, other) for other in made)
            ]
            edits = sorted([*kept, *made], key=lambda edit: edit.time_s)
            if not same_edits(edits, stored):
                self._write(edits)
        return edits

    def set_aside(self, reasons: Mapping[Edit, str]) -> None:
        """Edits that match nothing would stop every analysis. They move to a file of their own."""
        path = self._folder / UNUSED_EDITS_NAME
        with self._changing():
            header, _, lines = edits_text(reasons, read_recipe(self._folder).recording).partition("\n")
            earlier = read_text(path).rstrip("\n") if path.is_file() else header
            with explaining(path, MAKE_ROOM):
                replace_durably(path, f"{earlier}\n{lines}".encode())
            edits = edits_in(self._folder)
            for unused in reasons:  # Of two like rows, the second may be the only one without a match.
                with suppress(ValueError):
                    del edits[[edit.row for edit in edits].index(unused.row)]
            self._write(edits)

    def _write(self, edits: Sequence[Edit]) -> None:
        name = read_recipe(self._folder).recording
        if self._path.is_file() and has_other_columns(read_text(self._path)):
            replace_durably(spare_edits_path(self._folder), self._path.read_bytes())
        replace_durably(self._path, edits_text(edits, name).encode())
