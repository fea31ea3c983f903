"""The pipeline with a reviewer's edits. It stays causal and chunk-invariant, and a plain monitor pays nothing."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal

import numpy as np

from ..base.arrays import Floats
from ..base.edits import MATCH_S, NOTE_PREFIX, AppliedEdit, Edit, Exclusions, marker_from
from ..base.errors import InputError
from ..base.events import Beats, Event, Label
from ..base.inputs import Input, Marker
from ..base.text import printable, without_formula_guard
from ..beats.ecg.results import HeartState
from ..config.settings import Config
from .beat_editor import BeatEditor, Edited
from .edited_heart import EditedHeart
from .pipeline import Monitor
from .rows import DETECTION_COLUMNS, Finished, Rows
from .time_axis import BELIEVED, EMITTED_S, NO_BEATS, RR_MS, TIME_S, TraceChange

MAX_NAMED_FAULTS = 10
_FAULTS = {
    "add": "there is no signal at {time} s, so no beat can be added there",
    "remove": f"there is no beat to remove within {1000 * MATCH_S:g} ms of {{time}} s",
    "exclude": "the stretch from {time} s holds no beat",
    "mark": "{time} s is after the end of the recording",
    "unmark": "there is no such marker at {time} s",
}


class _EditedRows(Rows):
    is_excluding = False

    def rule_out(self, kinds: Iterable[int]) -> None:
        self._labeller.rule_out(kinds)

    def feed(self, detections: Floats, shape: Floats) -> Finished | None:
        """Excluded beats get rows, but to the labeller, the gates and the indices they are a gap."""
        if not self.is_excluding:
            return super().feed(detections, shape)
        beats = Beats(self.columns, np.full((len(detections), len(self.columns)), np.nan))
        for column, values in zip(DETECTION_COLUMNS, detections.T, strict=True):
            if column.name != "hr_bpm":  # The phases' rates leave the stretch out too.
                beats[column.name][:] = values
        beats["label"][:] = Label.NOISY
        return Finished(beats, beats["emitted_s"].copy(), np.full(len(beats), np.nan), None)


class EditedMonitor(Monitor):
    """Its input must pass through `with_edited_markers`. `finish` raises for edits that matched nothing."""

    _rows: _EditedRows

    def __init__(self, config: Config, edits: Sequence[Edit]) -> None:
        super().__init__(config)
        self._edits = edits
        self._rows, self._editor = _EditedRows(config), BeatEditor(edits)
        self._exclusions, self._heart = Exclusions(edits), EditedHeart(self._signal)
        self._unmarked: dict[Edit, Marker] = {}

    @property
    def last_beat_s(self) -> float:
        """The source's own, from which its next intervals are summed."""
        return self._editor.last_detected_s

    def with_edited_markers(self, inputs: Iterable[Input]) -> Iterator[Input]:
        yield from (marker_from(edit.time_s, edit.label) for edit in self._edits if edit.action == "mark")
        unmarks = [edit for edit in self._edits if edit.action == "unmark"]
        for item in inputs:
            if isinstance(item, Marker) and (edit := next((e for e in unmarks if _names(e, item)), None)):
                unmarks.remove(edit)
                self._unmarked[edit] = item
            else:
                yield item

    def finish(self) -> list[Event]:
        self._interrupt_ecg()
        self._take_edited(self._editor.end_data(self.time_s, self.time_s))
        events = super().finish()
        used = {*self._editor.added, *self._unmarked, *self._exclusions.used}
        used.update(edit for edit in self._editor.matched if edit.action == "remove")
        used.update(edit for edit in self._edits if edit.action == "mark" and edit.time_s <= self.time_s)
        if faults := [edit for edit in self._edits if edit not in used]:
            lines = [f"{e.place}: {_FAULTS[e.action].format(time=round(e.time_s, 3))}" for e in faults]
            more = [f"and {len(lines) - MAX_NAMED_FAULTS} more"] * (len(lines) > MAX_NAMED_FAULTS)
            advice = "Check that the edits were made on this recording and channel."
            raise InputError("\n".join([*lines[:MAX_NAMED_FAULTS], *more, advice]))
        return events

    def applied_edits(self) -> list[AppliedEdit]:
        matched_s = {edit: round(float(beat[TIME_S]), 6) for edit, beat in self._editor.matched.items()}
        matched_s |= {edit: marker.time_s for edit, marker in self._unmarked.items()}
        labels = {edit: NOTE_PREFIX * each.is_note + each.label for edit, each in self._unmarked.items()}
        return [
            AppliedEdit(
                time_s=e.time_s,
                action=e.action,
                end_s=e.end_s,
                label=labels.get(e, e.label),
                matched_s=matched_s.get(e),
            )
            for e in self._edits
        ]

    def _begin_data(self, kind: Literal["ecg", "rr"], start_s: float) -> None:
        super()._begin_data(kind, start_s)
        alarms, has_ecg = self.config.alarms, kind == "ecg"
        self._editor.begin_data(
            start_s, has_ecg, alarms.asystole_s if has_ecg else alarms.asystole_without_ecg_s
        )

    def _begin_gap(self, start_s: float, reason: str) -> None:
        self._take_edited(self._editor.end_data(min(start_s, self.time_s), self.time_s))
        self._heart.trust_detector(self.time_s)
        super()._begin_gap(start_s, reason)

    def _advance(self, beats: Floats, until_s: float) -> None:
        self._take_edited(self._editor.feed(beats, until_s))
        super()._advance(NO_BEATS, until_s)

    def _trace_changed(self, change: TraceChange) -> None:
        amended = self._heart.amend(change)
        if change.heart != HeartState.SILENT:
            self._editor.still_since_s = math.inf
        elif change.silent_s:
            self._editor.still_since_s = change.time_s - amended.silent_s
        super()._trace_changed(amended)

    def _take_edited(self, edited: Sequence[Edited]) -> None:
        """Untouched beats go on in runs, and the others one by one."""
        if not edited:
            return
        beats = np.array([each.beat for each in edited])
        is_excluded = self._exclusions.touch(beats[:, TIME_S], beats[:, RR_MS])
        cuts = {0, len(beats), *(np.flatnonzero(np.diff(is_excluded)) + 1).tolist()}
        cuts.update(
            row + side for row, each in enumerate(edited) if each.role != "untouched" for side in (0, 1)
        )
        for start, end in itertools.pairwise(sorted(cuts)):
            self._take_run(edited[start], beats[start:end], bool(is_excluded[start]))

    def _take_run(self, first: Edited, beats: Floats, is_excluded: bool) -> None:
        has_ecg, is_added = self._signal.kind == "ecg", first.role == "added"
        now_s = max(self.time_s, float(beats[0, EMITTED_S]))
        if first.role == "removed":
            super()._advance(NO_BEATS, now_s)
            self._heart.removed(self._signal.last_beat_s, now_s)
            return
        if has_ecg and first.role != "untouched":
            self._heart.before_beat(is_added, now_s)
            is_long = beats[0, RR_MS] >= 1000 * self.config.alarms.pause_s
            beats[0, BELIEVED] = not (is_long and self._heart.was_hidden)
        self._rows.is_excluding = is_excluded
        if is_excluded:
            self._emit_rows(self._rows.flush(now_s))
        else:
            self._rows.rule_out(first.ruled_out)
        super()._advance(beats, float(beats[-1, EMITTED_S]))
        if has_ecg:
            self._heart.after_beats(float(beats[0, TIME_S]) if is_added else None, self.time_s)


def _names(edit: Edit, marker: Marker) -> bool:
    """A label, which may be left out, tells apart the markers of one moment."""
    given, *own = (
        without_formula_guard(printable(label)).strip()
        for label in (edit.label, marker.label, NOTE_PREFIX * marker.is_note + marker.label)
    )
    is_same = not given or given in own
    return is_same and abs(marker.time_s - edit.time_s) <= MATCH_S


def monitor_for(config: Config, edits: Sequence[Edit]) -> Monitor:
    return EditedMonitor(config, edits) if edits else Monitor(config)


def edits_of(monitor: Monitor) -> list[AppliedEdit]:
    return monitor.applied_edits() if isinstance(monitor, EditedMonitor) else []
