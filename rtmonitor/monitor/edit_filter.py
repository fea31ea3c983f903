"""Adds and removes beats in the heartbeat stream, as a reviewer's edits say.

An edit names the nearest beat, so the stream is held back at each edit until the beats around it are known.
"""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.edits import MATCH_S, Edit
from ..base.heartbeat import RR_MS, TIME_S, Activity, FoundBeats, Observation, StreamItem, Visibility
from .edited_stream import EditedStream

# No beat is reported later than this.
LONGEST_HOLD_S = 10.0


@dataclass(eq=False)
class _Beats:
    """Detected beats with no edit among them, or a single one that an edit may name."""

    found: FoundBeats
    is_removed: bool = False
    is_replaced: bool = False

    @property
    def time_s(self) -> float:
        return self.found.rows.item(0, TIME_S)


@dataclass(eq=False)
class _Addition:
    time_s: float
    edit: Edit
    replaced: FoundBeats | None
    interval_start_s: float
    """Of the detected interval that it lies in, or NaN."""


_Held = _Beats | _Addition | StreamItem


class EditFilter:
    def __init__(self, edits: Sequence[Edit], pause_s: float) -> None:
        on_beats = (edit for edit in edits if edit.action in ("add", "remove"))
        self._waiting = deque(sorted(on_beats, key=lambda edit: edit.time_s))
        self._times_s = np.array([edit.time_s for edit in self._waiting], float)
        self._held: deque[_Held] = deque()
        self._newest_beat_s = -math.inf
        self._edited = EditedStream(pause_s)
        self.matched_s: dict[Edit, float] = {}
        """The time of the detected beat that each edit took away or replaced."""
        self.used: set[Edit] = set()
        """Those that have changed the stream."""

    def feed(
        self, items: Sequence[StreamItem], until_s: float, is_last: bool
    ) -> tuple[list[StreamItem], float]:
        """Returns the edited stream, and how far that is complete."""
        for item in items:
            if isinstance(item, FoundBeats):
                self._held.extend(self._cut_at_edits(item))
                self._newest_beat_s = item.rows.item(-1, TIME_S)
            else:
                self._held.append(item)
        while self._waiting:
            edit = self._waiting[0]
            self._release(edit.time_s - MATCH_S)
            is_settled = self._newest_beat_s > edit.time_s + MATCH_S or until_s > edit.time_s + LONGEST_HOLD_S
            if not (is_settled or is_last):
                return self._edited.take(), min(until_s, edit.time_s - MATCH_S)
            self._waiting.popleft()
            if edit.action == "remove":
                self._remove(edit)
            elif edit.time_s <= until_s:
                self._add(edit)
        self._release(math.inf)
        return self._edited.take(), until_s

    def _cut_at_edits(self, found: FoundBeats) -> Iterator[_Beats]:
        """Cuts a block so that each beat which an edit may name stands alone."""
        if not self._waiting or found.rows.item(-1, TIME_S) + MATCH_S < self._waiting[0].time_s:
            yield _Beats(found)  # A strap's recording brings every beat by itself, so this must be cheap.
            return
        time_s = found.rows[:, TIME_S]
        begun = self._times_s.searchsorted(time_s + MATCH_S, "right")
        passed = self._times_s.searchsorted(time_s - MATCH_S, "left")
        first, *others = np.split(found.rows, np.flatnonzero(begun[1:] > passed[:-1]) + 1)
        yield _Beats(replace(found, rows=first))
        yield from (_Beats(FoundBeats(rows)) for rows in others)

    def _near(self, edit: Edit) -> list[_Beats]:
        """The detected beats that the edit may name, the nearest first."""
        near = []
        for item in self._held:
            if isinstance(item, _Beats):
                if item.time_s > edit.time_s + MATCH_S:
                    break
                if item.time_s >= edit.time_s - MATCH_S:
                    near.append(item)
        return sorted(near, key=lambda beat: abs(beat.time_s - edit.time_s))

    def _remove(self, edit: Edit) -> None:
        if beat := next((each for each in self._near(edit) if not each.is_removed), None):
            beat.is_removed, self.matched_s[edit] = True, beat.time_s
            self.used.add(edit)
            self._move_ahead_of_its_observations(beat)

    def _move_ahead_of_its_observations(self, beat: _Beats) -> None:
        """Its detection may have shown a beating heart. `EditedStream` must know of the removal before that."""
        place = self._held.index(beat)
        while place and isinstance(seen := self._held[place - 1], Observation):
            if seen.time_s < beat.time_s or seen.activity is not Activity.BEATING:
                break
            self._held[place - 1], self._held[place] = beat, seen
            place -= 1

    def _add(self, edit: Edit) -> None:
        beat = next((each for each in self._near(edit) if not (each.is_removed or each.is_replaced)), None)
        if beat:
            beat.is_replaced, self.matched_s[edit] = True, beat.time_s
        place, start_s = self._place_for(edit, beat)
        self._held.insert(place, _Addition(edit.time_s, edit, beat.found if beat else None, start_s))

    def _place_for(self, edit: Edit, beat: _Beats | None) -> tuple[int, float]:
        """Where an added beat goes among the held items, and the start of the detected interval that it lies in.

        `beat` is the detected one that it replaces.
        """
        place, start_s, is_past_beat = 0, math.nan, False
        for index, item in enumerate(self._held):
            if is_past_beat and isinstance(item, Observation) and item.visibility is Visibility.NO_DATA:
                break  # A gap may begin at the very time of the beat.
            is_past_beat |= item is beat
            if isinstance(item, _Beats) and item.time_s > edit.time_s and item is not beat:
                start_s = item.time_s - item.found.rows.item(0, RR_MS) / 1000
                break
            if isinstance(item, _Beats | _Addition) or _time_s(item) <= edit.time_s:
                place = index + 1
        return place, start_s

    def _release(self, until_s: float) -> None:
        """Pass on all that comes before this time."""
        while self._held and _time_s(item := self._held[0]) < until_s:
            self._held.popleft()
            if isinstance(item, _Addition):
                if self._edited.add(item.edit, item.replaced, item.interval_start_s):
                    self.used.add(item.edit)
            elif not isinstance(item, _Beats):
                self._edited.pass_on(item)
            elif item.is_removed or item.is_replaced:
                self._edited.drop(item.found, is_removed=not item.is_replaced)
            else:
                self._edited.pass_on(item.found)


def _time_s(item: _Held) -> float:
    return item.rows.item(0, TIME_S) if isinstance(item, FoundBeats) else item.time_s
