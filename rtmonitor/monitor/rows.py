"""From detected beats to the finished rows of beats.csv: labels, the NN series, indices, gates and breathing."""

import math
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import TypeVar

import numpy as np

from ..alarms import machine
from ..alarms.rate import DETECTION_COLUMNS
from ..base import heartbeat
from ..base.arrays import Bytes, Floats, Ints
from ..base.breathing import BREATHING_COLUMN
from ..base.columns import GATE_WINDOWS, Column
from ..base.compiling import kernel
from ..base.events import Beats, Detections, Estimates, Label, NnSeries
from ..base.heartbeat import BEAT_COLUMNS, FoundBeats
from ..base.records import Memory, Record, array
from ..base.row_layout import BREATHING, EMITTED_S, HR_BPM, LABEL, LAST_COLUMNS, NN_MS, QUALITY, RR_MS, TIME_S
from ..base.scratch import Scratch
from ..beats.breathing.estimator import BreathingEstimator
from ..beats.explanations import ALL_BUT_EARLY, NOT_FALSE
from ..beats.irregular_rhythm import IrregularityGate
from ..beats.labels import LOOK_AHEAD, Labelled, Labeller
from ..config.settings import Config
from ..indices.index import Index
from ..indices.narl.index import Narl
from ..indices.registry import make_indices
from .gates import OPEN, SHARE_COLUMNS, Gates, IndexRows

SomeIndex = TypeVar("SomeIndex", bound=Index)
_OWN_COLUMNS = (*DETECTION_COLUMNS[:3], Column("label", 0), Column("nn_ms", 6), *DETECTION_COLUMNS[3:])
_LAST_COLUMNS = len(LAST_COLUMNS)
# beats.csv has always had these first, and in this order.
_FIRST_INDICES = ("pfd_64", "pfd_256", "pfd_1024", "mu_rr_ms", "sigma_rr_ms", "rescaled", "idle", "lle")
_NO_BEATS = FoundBeats(np.empty((0, BEAT_COLUMNS)))
_NO_RATES = np.empty((machine.FIRST_VALUE, 0))
# The values in the alarm engine's observation of a row.
IS_IRREGULAR, COMPLEXITY_SCORE = range(machine.FIRST_VALUE, machine.FIRST_VALUE + 2)


@dataclass(slots=True)
class Finished:
    """A block of finished rows, and what goes with them."""

    beats: Beats
    observations: Floats
    """For the alarm engine: when each row was completed, IS_IRREGULAR, and room for the COMPLEXITY_SCORE."""
    estimates: Estimates | None


class _Waiting(Record):
    """A ring of the beats whose labels are not yet decided."""

    found: Floats = array(LOOK_AHEAD + 1, BEAT_COLUMNS)
    seen_s: Floats = array(LOOK_AHEAD + 1)
    hr_bpm: Floats = array(LOOK_AHEAD + 1)
    is_irregular: Floats = array(LOOK_AHEAD + 1)
    oldest: int
    newest: int


@kernel
def _begin_rows(
    memory: Memory[_Waiting],
    found: Floats,
    rates: Floats,
    is_irregular: Floats,
    label: Bytes,
    decided_by: Ints,
    nn_count: Ints,
    nn_ms: Floats,
    now_s: float,
    values: Floats,
    observations: Floats,
    found_by_row: Floats,
    nn_time_s: Floats,
) -> None:
    """Joins each decided label to its beat, and gives each NN interval its time. It fills the last four arrays."""
    waiting, taken, nn_end = memory[0], 0, 0
    for row in range(len(values) + 1):
        is_last_turn = row == len(values)  # It only stores the beats that are left.
        while taken < len(found) and (waiting.newest == waiting.oldest or is_last_turn):
            slot = waiting.newest % len(waiting.found)
            for column in range(BEAT_COLUMNS):
                waiting.found[slot, column] = found[taken, column]
            waiting.seen_s[slot], waiting.hr_bpm[slot] = (
                rates[machine.SEEN_S, taken],
                rates[machine.HR_BPM, taken],
            )
            waiting.is_irregular[slot] = is_irregular[taken]
            waiting.newest, taken = waiting.newest + 1, taken + 1
        if is_last_turn:
            return

        slot = waiting.oldest % len(waiting.found)
        waiting.oldest += 1
        for column in range(BEAT_COLUMNS):
            found_by_row[row, column] = waiting.found[slot, column]
        values[row, TIME_S] = time_s = waiting.found[slot, heartbeat.TIME_S]
        values[row, RR_MS] = waiting.found[slot, heartbeat.RR_MS]
        values[row, QUALITY] = waiting.found[slot, heartbeat.QUALITY]
        values[row, EMITTED_S], values[row, HR_BPM] = waiting.seen_s[slot], waiting.hr_bpm[slot]
        for column in range(-_LAST_COLUMNS, 0):
            values[row, column] = np.nan

        completed_s = now_s if decided_by[row] < 0 else rates[machine.SEEN_S, decided_by[row]]
        observations[machine.SEEN_S, row] = observations[machine.ONSET_S, row] = completed_s
        observations[machine.HR_BPM, row], observations[IS_IRREGULAR, row] = (
            np.nan,
            waiting.is_irregular[slot],
        )

        nn_end += nn_count[row]
        values[row, LABEL], values[row, NN_MS] = label[row], nn_ms[nn_end - 1] if nn_count[row] else np.nan
        for nn in range(nn_end - 1, nn_end - 1 - nn_count[row], -1):  # A missed beat's lie before their row.
            nn_time_s[nn] = time_s
            time_s -= nn_ms[nn] / 1000


class _Workspace:
    """What the kernels hand one another for a block of beats. It may complete more rows than it has beats."""

    def __init__(self, beats: int) -> None:
        self.found = np.empty((beats, BEAT_COLUMNS), order="F")  # So that each column is contiguous.
        self.rr_ms, self.quality, self.shape = (
            self.found[:, column] for column in (heartbeat.RR_MS, heartbeat.QUALITY, heartbeat.SHAPE)
        )
        self.labelled = Labelled.room_for(beats)
        rows = len(self.labelled.label)
        self.found_by_row = np.empty((rows, BEAT_COLUMNS))
        self.closed, self.restarts = np.empty((rows, len(GATE_WINDOWS)), np.uint8), np.empty(rows, np.int64)


class Rows:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._labeller = Labeller(config.labels)
        self._irregularity = IrregularityGate(config.labels)
        self._waiting = _Waiting()
        self._breathing = BreathingEstimator()
        self._indices = make_indices(config)
        self._narl = self.index(Narl)
        by_name = {column.name: column for index in self._indices for column in index.columns}
        ordered = (by_name[name] for name in dict.fromkeys([*_FIRST_INDICES, *by_name]))
        self.columns = (*_OWN_COLUMNS, *ordered, *SHARE_COLUMNS, *LAST_COLUMNS)
        self.estimate_columns = (Column("time_s", 6), *self._narl.between_columns)
        self._gates = Gates(config.gates, self._indices, self.columns)
        self._workspaces = Scratch(_Workspace)
        self._index_rows = Scratch(partial(IndexRows, [len(index.columns) for index in self._indices]))

    def index(self, kind: type[SomeIndex]) -> SomeIndex:
        return next(index for index in self._indices if isinstance(index, kind))

    def _restart_indices(self) -> None:
        earlier, self._indices = self._indices, make_indices(self._config)
        for index, predecessor in zip(self._indices, earlier, strict=True):
            index.inherit(predecessor)
        self._narl = self.index(Narl)
        self._gates.forget()

    def remarks(self) -> dict[str, str]:
        """Why each index is empty just now, or what qualifies it."""
        closed = self._gates.remarks()
        remarks = {
            column.name: closed[column.gate_beats] or index.remark(column.name)
            for index in self._indices
            for column in index.columns
        }
        remarks[BREATHING_COLUMN.name] = self._breathing.remark()
        return {name: remark for name, remark in remarks.items() if remark}

    def feed(self, found: FoundBeats, rates: Floats) -> Finished | None:
        """`rates` are as `Rate.feed` gives them. Returns the rows that these beats complete, if any."""
        if found.ruled_out:
            self._labeller.rule_out(found.ruled_out)
        return self._finish(found, rates, flush_s=None)

    def flush(self, now_s: float) -> Finished | None:
        """Complete the rows that wait for later beats, at a gap or at the end."""
        return self._finish(_NO_BEATS, _NO_RATES, flush_s=float(now_s))

    def leave_out(self, detections: Detections, ruled_out: int) -> Finished:
        """Excluded beats get rows, but to the labeller, the gates and the indices they are a gap."""
        beats = Beats(self.columns, np.full((len(detections), len(self.columns)), np.nan))
        for column, values in zip(detections.columns, detections.values.T, strict=True):
            if column.name != "hr_bpm":  # The phases' rates leave the stretch out too.
                beats[column.name][:] = values
        beats["label"][:] = Label.NOISY
        if ruled_out & NOT_FALSE:  # The first is an added beat.
            beats["label"][0] = Label.ECTOPIC if ruled_out == ALL_BUT_EARLY else Label.NORMAL
        observations = np.full((COMPLEXITY_SCORE + 1, len(beats)), np.nan)
        observations[machine.SEEN_S] = observations[machine.ONSET_S] = beats["emitted_s"]
        return Finished(beats, observations, None)

    def _finish(self, found: FoundBeats, rates: Floats, flush_s: float | None) -> Finished | None:
        """Label the beats, and make the rows whose labels are now decided. With `flush_s`, that is all of them."""
        work = self._workspaces[len(found.rows)]
        work.found[...] = found.rows
        is_flush = flush_s is not None
        count, intervals = self._labeller.fill(work.rr_ms, work.quality, work.shape, is_flush, work.labelled)
        label, decided_by, nn_count, nn_ms, flags = work.labelled
        nn = NnSeries(np.empty(intervals), nn_ms[:intervals].copy(), flags[:intervals].copy())
        values, observations = np.empty((count, len(self.columns))), np.empty((COMPLEXITY_SCORE + 1, count))
        _begin_rows(
            self._waiting.memory,
            found.rows,
            rates,
            self._irregularity.feed(work.rr_ms, work.quality),
            label,
            decided_by,
            nn_count,
            nn_ms,
            math.nan if flush_s is None else flush_s,
            values,
            observations,
            work.found_by_row,
            nn.time_s,
        )
        if not count:
            return None
        irregular = observations[IS_IRREGULAR]
        values[:, BREATHING] = self._breathing.feed(work.found_by_row, label[:count], irregular)
        estimates = self._add_indices(values, irregular, nn, work)
        return Finished(Beats(self.columns, values, nn), observations, estimates)

    def _add_indices(
        self, values: Floats, irregular: Floats, nn: NnSeries, work: _Workspace
    ) -> Estimates | None:
        """Fills in the rows' indices and corrected shares. Returns any estimates between their beats."""
        nn_count, closed = work.labelled.nn_count, work.closed
        if restarts := self._gates.judge(values, nn_count, nn.flags, irregular, closed, work.restarts):
            between = self._run_restarting(values, nn_count, closed, nn, work.restarts[:restarts].tolist())
        else:
            between = self._run_indices(values, nn_count, closed, nn)
        return Estimates(self.estimate_columns, np.concatenate(between)) if between else None

    def _run_restarting(
        self, values: Floats, nn_count: Ints, closed: Bytes, nn: NnSeries, restart_rows: list[int]
    ) -> list[Floats]:
        """`_run_indices`, with new indices from each of these rows on."""
        between: list[Floats] = []
        for part, (start, stop) in enumerate(pairwise([0, *restart_rows, len(values)])):
            if part:
                self._restart_indices()
            own = slice(int(nn_count[:start].sum()), int(nn_count[:stop].sum()))
            own_nn = NnSeries(nn.time_s[own], nn.nn_ms[own], nn.flags[own])
            between += self._run_indices(values[start:stop], nn_count[start:], closed[start:], own_nn)
        return between

    def _run_indices(self, values: Floats, nn_count: Ints, closed: Bytes, nn: NnSeries) -> list[Floats]:
        """`nn_count` and `closed` may run on beyond the rows of `values`."""
        nn_time_s, nn_ms, flags = nn
        by_index = self._index_rows[len(nn_ms)]
        for number, index in enumerate(self._indices):
            index.fill(nn_ms, flags, by_index.of_each[number])
        self._gates.spread(by_index, nn_count, flags, closed, values)
        between = self._narl.take_between()
        if not len(between):
            return []
        # Each has its interval's index, the seconds into that interval, and then its values.
        interval = between[:, 0].astype(np.int64)
        between[:, 1] += nn_time_s[interval] - nn_ms[interval] / 1000
        is_closed = closed[: len(values), GATE_WINDOWS.index(256)] != OPEN
        between[np.repeat(is_closed, nn_count[: len(values)])[interval], 2:] = np.nan
        return [between[:, 1:]]
