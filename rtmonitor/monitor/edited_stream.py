"""The heartbeat stream after edits: the intervals that they leave, and what they say of the heart.

From an edit until the next untouched beat, the heart counts as silent since the last beat that remains. No edit
overrules noise or a ventricular rhythm, though an added beat is evidence of a heartbeat even in noise.
"""

import math
from dataclasses import replace

import numpy as np

from ..base.edits import Edit
from ..base.heartbeat import (
    BELIEVED,
    EMITTED_S,
    LONGEST_PAUSE_S,
    RR_MS,
    SHAPE,
    TIME_S,
    VENTRICULAR,
    Activity,
    FoundBeats,
    Observation,
    StreamItem,
    Visibility,
)
from ..beats.explanations import ALL_BUT_EARLY, NOT_EARLY, NOT_FALSE, NOT_MISSED, NOT_SINUS

# What the labeller may no longer think of an interval that ends at an added beat, by the beat's label.
_RULED_OUT = {"normal": NOT_FALSE | NOT_EARLY | NOT_MISSED, "ectopic": ALL_BUT_EARLY}


def _is_readable(seen: Observation) -> bool:
    return seen.visibility is Visibility.CLEAR and seen.activity not in (*VENTRICULAR, Activity.NO_RHYTHM_YET)


def _may_hide_beats(seen: Observation) -> bool:
    return seen.visibility in (Visibility.OBSCURED, Visibility.DEAD_LINE) or seen.activity in VENTRICULAR


class EditedStream:
    def __init__(self, pause_s: float) -> None:
        self._pause_ms = 1000 * pause_s
        self._items: list[StreamItem] = []
        self._now_s = 0.0
        self._detected = Observation(0.0, Visibility.NO_DATA, Activity.UNKNOWN)  # The latest, before edits.
        self._is_overruled = False  # Whether edits have made the heart silent, whatever was detected.
        self._was_hidden = False  # Whether beats may have been hidden since the last one.
        self._last_s = math.nan  # The last beat that remains, unless a gap has come since.
        self._evidence_s = -math.inf  # From when a silence that edits have made counts.
        self._last_added_s = -math.inf
        self._dropped_ms: float | None = (
            None  # The intervals of the beats dropped since the last that remains.
        )
        self._follows_addition = False  # Whether the last beat was an added one,
        self._began_with_addition = False  # and whether the first after a gap was.
        self._next_ruled_out = 0  # By the edits that border on the next interval, or lie within it.

    def take(self) -> list[StreamItem]:
        items, self._items = self._items, []
        return items

    def pass_on(self, item: StreamItem) -> None:
        if isinstance(item, FoundBeats):
            self._keep(item)
        elif isinstance(item, Observation):
            self._follow(item)
        else:
            self._items.append(item)

    def drop(self, beat: FoundBeats, is_removed: bool) -> None:
        """Leave out a detected beat, because an edit removes it or because an added beat replaces it."""
        time_s, emitted_s, rr_ms = beat.rows[0, : RR_MS + 1].tolist()
        is_first = math.isnan(self._last_s) and self._dropped_ms is None
        self._dropped_ms = (self._dropped_ms or 0.0) + rr_ms
        if not self._follows_addition and (is_first or math.isnan(rr_ms)):
            self._last_s = time_s - rr_ms / 1000
        if is_removed:  # Mending the joined interval as a missed beat would put this one back.
            self._next_ruled_out |= NOT_MISSED
        if is_removed and _is_readable(self._detected):
            self._is_overruled = True
            self._observe(emitted_s)

    def add(self, edit: Edit, replaced: FoundBeats | None, interval_start_s: float) -> bool:
        """Write an added beat. Returns False if there is no signal at its time."""
        if math.isnan(self._last_s) and self._dropped_ms is None and interval_start_s <= edit.time_s:
            self._last_s = interval_start_s  # A source's first interval says where it began.
        is_in_gap = self._detected.lacks_data and math.isnan(self._last_s)
        if (is_in_gap and not replaced) or edit.time_s <= self._last_s:
            return False
        self._now_s = max(self._now_s, edit.time_s)
        beat = self._added_beat(edit, replaced)
        is_evidence = (
            self._detected.activity not in VENTRICULAR and self._detected.visibility is not Visibility.NO_DATA
        )
        if is_evidence:
            seen = replace(self._detected, visibility=Visibility.CLEAR, activity=Activity.BEATING)
            self._items.append(replace(seen, time_s=self._now_s))
        self._write(beat, is_touched=True)
        self._next_ruled_out = NOT_SINUS if edit.label == "ectopic" else 0
        self._began_with_addition |= math.isnan(beat.rows[0, RR_MS])
        self._follows_addition, self._last_added_s = True, edit.time_s
        if is_evidence:
            self._is_overruled = _is_readable(self._detected)
            self._observe(self._now_s)
        return True

    def _added_beat(self, edit: Edit, replaced: FoundBeats | None) -> FoundBeats:
        rows = FoundBeats.plain(np.array([edit.time_s]), np.array([(edit.time_s - self._last_s) * 1000])).rows
        rows[0, EMITTED_S] = self._now_s
        if replaced and edit.label != "normal":
            rows[0, SHAPE] = replaced.rows[0, SHAPE]
        return FoundBeats(rows, ruled_out=_RULED_OUT.get(edit.label, NOT_FALSE))

    def _follow(self, seen: Observation) -> None:
        was_in_gap, self._detected = self._detected.visibility is Visibility.NO_DATA, seen
        self._was_hidden |= _may_hide_beats(seen)
        self._is_overruled &= _is_readable(seen)
        if seen.visibility is Visibility.NO_DATA:
            self._last_s, self._dropped_ms, self._follows_addition = math.nan, None, False
            self._next_ruled_out = 0
        elif was_in_gap:
            self._evidence_s = seen.evidence_s
        self._observe(seen.time_s)

    def _observe(self, time_s: float) -> None:
        """Write the latest observation, as the edits leave it."""
        self._now_s = max(self._now_s, time_s)
        seen = replace(self._detected, time_s=self._now_s)
        if self._is_overruled:
            seen = replace(seen, activity=Activity.SILENT, evidence_s=self._evidence_s)
        elif self._last_added_s > seen.evidence_s:
            seen = replace(seen, evidence_s=self._last_added_s)
        self._items.append(seen)

    def _keep(self, beats: FoundBeats) -> None:
        """Write detected beats. After an edit, the first one's interval is measured anew."""
        if self._is_overruled:
            self._is_overruled = False
            self._observe(beats.rows.item(0, EMITTED_S))
        is_touched = self._follows_addition or self._dropped_ms is not None
        if is_touched:
            rows = beats.rows.copy()
            rows[0, RR_MS] += self._dropped_ms or 0.0
            if self._follows_addition and (rows[0, RR_MS] > 0 or self._began_with_addition):
                rows[0, RR_MS] = (rows[0, TIME_S] - self._last_s) * 1000
            beats = FoundBeats(rows)
        self._write(beats, is_touched)
        self._follows_addition = self._began_with_addition = False

    def _write(self, beats: FoundBeats, is_touched: bool) -> None:
        """`is_touched` says that an edit has changed the first interval, which must then be judged again."""
        if is_touched:
            if beats.rows[0, RR_MS] > 1000 * LONGEST_PAUSE_S and not self._detected.witness.sees_quiet_trace:
                beats.rows[0, RR_MS] = math.nan
            beats.rows[0, BELIEVED] = not (beats.rows[0, RR_MS] >= self._pause_ms and self._was_hidden)
        if self._next_ruled_out:
            beats, self._next_ruled_out = replace(beats, ruled_out=beats.ruled_out | self._next_ruled_out), 0
        self._items.append(beats)
        self._last_s = self._evidence_s = beats.rows.item(-1, TIME_S)
        self._now_s = max(self._now_s, beats.rows.item(-1, EMITTED_S))
        self._dropped_ms, self._was_hidden = None, _may_hide_beats(self._detected)
