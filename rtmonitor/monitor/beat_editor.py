"""Removes and adds beats as the detected ones go by, and gives their neighbours the intervals that follow."""

import bisect
import math
from collections import deque
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from ..alarms.general import DETECTION_ALLOWANCE_S
from ..base.arrays import Floats
from ..base.edits import MATCH_S, Edit
from ..base.errors import InputError
from ..beats import belief as kinds
from .time_axis import EMITTED_S, NO_BEATS, QUALITY, RR_MS, SHAPE, TIME_S

# Times in a file are rounded, so this near is the same moment.
SAME_S = 1e-3
# What the labeller may no longer think of an interval that ends at an added beat, by the beat's label.
_RULED_OUT = {
    "": (kinds.SPLIT,),
    "normal": (kinds.SPLIT, kinds.EARLY, kinds.MISSED),
    "ectopic": tuple(kind for kind in range(kinds.KINDS) if kind != kinds.EARLY),
}


class Edited(NamedTuple):
    beat: Floats
    role: Literal["untouched", "after_edit", "added", "removed"]
    ruled_out: tuple[int, ...] = ()


class _Match(NamedTuple):
    edit: Edit
    beat: Floats


class BeatEditor:
    """An added beat waits for the next detected one, because the detector may yet report an earlier beat."""

    def __init__(self, edits: Sequence[Edit]) -> None:
        in_order = sorted(edits, key=lambda edit: edit.time_s)
        self._removals = [edit for edit in in_order if edit.action == "remove"]
        self._additions = [edit for edit in in_order if edit.action == "add"]
        self._waiting = deque(self._additions)
        self.matched: dict[Edit, Floats] = {}
        """The detected beat that each edit took away or replaced."""
        self.added: set[Edit] = set()
        self.last_detected_s = -math.inf
        self.still_since_s = math.inf
        """The detector's silence can begin before its last beats, if it does not believe them."""
        self._data_from_s = math.inf  # Infinite during a gap.
        self._has_ecg, self._asystole_s = False, math.inf
        self._last_s = math.nan  # The last beat given out since the gap.
        self._last_addition: Edit | None = None  # If that beat was added.
        self._began_with_addition = False
        self._dropped: _Match | None = None  # The last detected beat, if it was taken away.
        self._out: list[Edited] = []

    def begin_data(self, start_s: float, has_ecg: bool, asystole_s: float) -> None:
        self._data_from_s, self._has_ecg, self._asystole_s = start_s, has_ecg, asystole_s

    def end_data(self, end_s: float, now_s: float) -> list[Edited]:
        while self._waiting and self._data_from_s <= end_s and self._waiting[0].time_s <= end_s:
            self._add(now_s)
        self._data_from_s, self._last_s = math.inf, math.nan
        self._last_addition = self._dropped = None
        return self._take()

    def feed(self, beats: Floats, until_s: float) -> list[Edited]:
        for beat in beats.copy():
            while self._due_s() < beat[EMITTED_S]:
                self._add(self._due_s())
            self._detected(beat)
        while self._due_s() <= until_s:
            self._add(self._due_s())
        return self._take()

    def _take(self) -> list[Edited]:
        out, self._out = self._out, []
        return out

    def _due_s(self) -> float:
        """When the next added beat stops waiting: before the silence that it ends would ring, if it is in time."""
        if not self._waiting:
            return math.inf
        time_s = self._waiting[0].time_s
        if math.isnan(self._last_s):
            return max(time_s, self._data_from_s + self._asystole_s)
        silent_since_s = self._last_s if self._last_addition else min(self._last_s, self.still_since_s)
        patient_s, limit_s = time_s + self._asystole_s / 2, silent_since_s + self._asystole_s
        if time_s > limit_s:
            return patient_s
        return min(patient_s, max(time_s, limit_s + self._has_ecg * DETECTION_ALLOWANCE_S - SAME_S))

    def _detected(self, beat: Floats) -> None:
        time_s = self.last_detected_s = float(beat[TIME_S])
        dropped, self._dropped = self._dropped, None
        edit = self._claim(self._removals, time_s, dropped) or self._claim(self._additions, time_s, dropped)
        if dropped and edit is dropped.edit:  # This beat is nearer, so the one before stays after all.
            self._keep(dropped.beat, None)
            dropped = None
        elif dropped:
            beat[RR_MS] += dropped.beat[RR_MS]
        if edit:
            self.matched[edit], self._dropped = beat, _Match(edit, beat)
        if self._waiting and self._waiting[0].time_s <= time_s + SAME_S:
            if math.isnan(self._last_s) and beat[RR_MS] > 0:  # A source's first interval says where it began.
                self._last_s = self._data_from_s = time_s - beat[RR_MS] / 1000
            while self._waiting and self._waiting[0].time_s <= time_s + SAME_S * bool(edit):
                self._add(beat[EMITTED_S])
        if not edit:
            self._keep(beat, dropped)
        elif edit.action == "remove" and self._has_ecg:
            self._out.append(Edited(beat, "removed"))

    def _claim(self, edits: list[Edit], time_s: float, dropped: _Match | None) -> Edit | None:
        """The nearest edit that has no beat yet, or had the one before and is nearer to this one."""
        first = bisect.bisect_left(edits, time_s - MATCH_S, key=lambda edit: edit.time_s)
        last = bisect.bisect_right(edits, time_s + MATCH_S, first, key=lambda edit: edit.time_s)
        for edit in sorted(edits[first:last], key=lambda edit: abs(edit.time_s - time_s)):
            if edit not in self.matched:
                return edit
            is_nearer = abs(edit.time_s - time_s) < abs(edit.time_s - self.matched[edit][TIME_S])
            if is_nearer and dropped and edit is dropped.edit and edit not in self.added:
                return edit
        return None

    def _keep(self, beat: Floats, dropped: _Match | None) -> None:
        if addition := self._last_addition:
            if beat[TIME_S] <= addition.time_s:
                raise InputError(
                    f"{addition.place}: the beat before it, at {beat[TIME_S]:.3f} s, was reported too late "
                    "to be put in order; write an add for that beat too"
                )
            if beat[RR_MS] > 0 or self._began_with_addition:
                beat[RR_MS] = (beat[TIME_S] - self._last_s) * 1000
        self._last_s, self._last_addition, self._began_with_addition = float(beat[TIME_S]), None, False
        ruled_out = (kinds.MISSED,) if dropped and not addition else ()
        self._out.append(Edited(beat, "after_edit" if dropped or addition else "untouched", ruled_out))

    def _add(self, emitted_s: float) -> None:
        edit = self._waiting.popleft()
        replaced = self.matched.get(edit)
        if (replaced is None and edit.time_s < self._data_from_s) or edit.time_s <= self._last_s:
            return  # It lies in a gap.
        beat = np.full(NO_BEATS.shape[1], np.nan) if replaced is None else replaced.copy()
        is_after_break = replaced is not None and math.isnan(replaced[RR_MS]) and not self._last_addition
        beat[TIME_S], beat[QUALITY] = edit.time_s, 1.0
        beat[RR_MS] = math.nan if is_after_break else (edit.time_s - self._last_s) * 1000
        beat[EMITTED_S] = max(emitted_s, edit.time_s) if self._has_ecg else edit.time_s
        if edit.label == "normal":
            beat[SHAPE] = math.nan
        self._began_with_addition |= math.isnan(beat[RR_MS])
        self._last_s, self._last_addition = edit.time_s, edit
        self.added.add(edit)
        self._out.append(Edited(beat, "added", _RULED_OUT.get(edit.label, _RULED_OUT[""])))
