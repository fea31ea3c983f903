"""A reviewer's edits as filters: those of markers on the input, and those of beats on the heartbeat stream."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..base.edits import MATCH_S, NOTE_PREFIX, AppliedEdit, Edit, Exclusions, marker_from
from ..base.errors import InputError
from ..base.heartbeat import RR_MS, TIME_S, FoundBeats, Observation, StreamItem
from ..base.inputs import Input, Marker
from ..base.pressure import without_typed_pressure
from ..base.text import printable, without_formula_guard
from .edit_filter import EditFilter

MAX_NAMED_FAULTS = 10
_FAULTS = {
    "add": "there is no signal at {time} s, so no beat can be added there",
    "remove": f"there is no beat to remove within {1000 * MATCH_S:g} ms of {{time}} s",
    "exclude": "the stretch from {time} s holds no beat",
    "mark": "{time} s is after the end of the recording",
    "unmark": "there is no such marker at {time} s",
}


class UnusedEdits(InputError):
    """Edits that match nothing in the recording."""

    def __init__(self, edits: Sequence[Edit]) -> None:
        self.reasons = {edit: _FAULTS[edit.action].format(time=round(edit.time_s, 3)) for edit in edits}
        super().__init__(edits)

    def __str__(self) -> str:
        lines = [f"{edit.place}: {reason}" for edit, reason in self.reasons.items()]
        more = [f"and {len(lines) - MAX_NAMED_FAULTS} more"] * (len(lines) > MAX_NAMED_FAULTS)
        advice = "Check that the edits were made on this recording and channel."
        return "\n".join([*lines[:MAX_NAMED_FAULTS], *more, advice])


class Editing:
    def __init__(self, edits: Sequence[Edit], pause_s: float) -> None:
        self.edits = edits
        self._beats, self._exclusions = EditFilter(edits, pause_s), Exclusions(edits)
        self._unmarked: dict[Edit, Marker] = {}
        self._last_beat_s = math.nan  # Unless a gap has come since.

    def with_edited_markers(self, inputs: Iterable[Input]) -> Iterator[Input]:
        yield from (marker_from(edit.time_s, edit.label) for edit in self.edits if edit.action == "mark")
        unmarks = [edit for edit in self.edits if edit.action == "unmark"]
        for item in inputs:
            if (kept := self._offer(item, unmarks) if isinstance(item, Marker) else item) is not None:
                yield kept

    def _offer(self, marker: Marker, unmarks: Sequence[Edit]) -> Marker | None:
        """Let the edit that fits this marker best remove it. Returns the marker that stays, if any.

        An edit removes one marker only, so one that it had removed before may come back.
        """
        for edit in sorted((e for e in unmarks if _names(e, marker)), key=lambda e: _misfit(e, marker)):
            earlier = self._unmarked.get(edit)
            if earlier is None or _misfit(edit, marker) < _misfit(edit, earlier):
                self._unmarked[edit] = marker
                return earlier and self._offer(earlier, unmarks)
        return marker

    def filter(
        self, items: Sequence[StreamItem], until_s: float, is_last: bool
    ) -> tuple[list[StreamItem], float]:
        """Returns the edited stream, and how far that is complete."""
        edited, until_s = self._beats.feed(items, until_s, is_last)
        if not self._exclusions.edits:
            return edited, until_s
        for item in edited:
            self._accept_exclusions_between_beats(item)
        return [part for item in edited for part in self._cut_at_exclusions(item)], until_s

    def _accept_exclusions_between_beats(self, item: StreamItem) -> None:
        """Counts an exclusion as used if it lies between two beats, even where their interval is unknown."""
        if isinstance(item, FoundBeats):
            time_s = item.rows[:, TIME_S]
            from_s = time_s.item(0) if math.isnan(self._last_beat_s) else self._last_beat_s
            if self._exclusions.overlap(from_s, time_s.item(-1)):
                self._exclusions.touch(time_s, 1000 * np.diff(time_s, prepend=from_s))
            self._last_beat_s = time_s.item(-1)
        elif isinstance(item, Observation) and item.lacks_data:
            self._last_beat_s = math.nan

    def _cut_at_exclusions(self, item: StreamItem) -> Iterator[StreamItem]:
        if not isinstance(item, FoundBeats) or not self._exclusions.overlap(*_span_s(item)):
            yield item
            return
        is_excluded = self._exclusions.touch(item.rows[:, TIME_S], item.rows[:, RR_MS])
        cuts = [0, *(np.flatnonzero(np.diff(is_excluded)) + 1).tolist(), len(is_excluded)]
        for first, stop in itertools.pairwise(cuts):
            part = FoundBeats(item.rows[first:stop]) if first else replace(item, rows=item.rows[:stop])
            yield replace(part, is_excluded=bool(is_excluded[first]))

    def refuse_unused(self, end_s: float) -> None:
        used = {*self._beats.used, *self._unmarked, *self._exclusions.used}
        used.update(edit for edit in self.edits if edit.action == "mark" and edit.time_s <= end_s)
        if faults := [edit for edit in self.edits if edit not in used]:
            raise UnusedEdits(faults)

    def applied(self) -> list[AppliedEdit]:
        matched_s = {edit: round(time_s, 6) for edit, time_s in self._beats.matched_s.items()}
        matched_s |= {edit: marker.time_s for edit, marker in self._unmarked.items()}
        labels = {edit: _listed_label(each) for edit, each in self._unmarked.items()}
        return [
            AppliedEdit(
                time_s=e.time_s,
                action=e.action,
                end_s=e.end_s,
                label=labels.get(e, e.label),
                matched_s=matched_s.get(e),
            )
            for e in self.edits
        ]


def _listed_label(marker: Marker) -> str:
    """A marker that is only a cuff reading counts as a note."""
    is_note = marker.is_note or bool(marker.label and not without_typed_pressure(marker.label))
    return NOTE_PREFIX * is_note + marker.label


def _plain(label: str) -> str:
    return without_formula_guard(printable(label)).strip()


def _span_s(beats: FoundBeats) -> tuple[float, float]:
    """From the start of the first interval to the last beat."""
    first_s, rr_ms = beats.rows.item(0, TIME_S), beats.rows.item(0, RR_MS)
    return first_s - (rr_ms / 1000 if rr_ms > 0 else 0.0), beats.rows.item(-1, TIME_S)


def _names(edit: Edit, marker: Marker) -> bool:
    """A label, which may be left out, tells apart the markers of one moment."""
    is_near = abs(marker.time_s - edit.time_s) <= MATCH_S
    return is_near and _plain(edit.label) in ("", _plain(marker.label), _plain(_listed_label(marker)))


def _misfit(edit: Edit, marker: Marker) -> tuple[bool, float]:
    """The lower the better. A label that is the same, `note: ` included, counts for more than nearness."""
    return _plain(edit.label) != _plain(_listed_label(marker)), abs(marker.time_s - edit.time_s)
