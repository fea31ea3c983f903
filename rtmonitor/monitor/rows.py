"""From detected beats to the finished rows of beats.csv: labels, the NN series, indices, gates and breathing."""

import math
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from ..base.arrays import Bytes, Floats, Ints
from ..base.breathing import BREATHING_COLUMN
from ..base.columns import Column, Shown
from ..base.compiling import kernel
from ..base.events import Beats, Estimates, Label, NnSeries
from ..base.heartbeat import SHAPE, FoundBeats
from ..base.records import Memory, Record, array
from ..base.row_layout import BREATHING, LAST_COLUMNS
from ..beats.breathing.estimator import BreathingEstimator
from ..beats.explanations import ALL_BUT_EARLY, NOT_FALSE
from ..beats.irregular_rhythm import IrregularityGate
from ..beats.labels import LOOK_AHEAD, Labelled, Labeller
from ..config.settings import Config
from ..indices.index import Index
from ..indices.narl.index import Narl
from ..indices.registry import make_indices
from .gates import LABEL, NN_MS, SHARE_COLUMNS, Gates

SomeIndex = TypeVar("SomeIndex", bound=Index)
DETECTION_COLUMNS = (
    Column("time_s", 6),
    Column("emitted_s", 6),
    Column("rr_ms", 6, "RR", "ms", Shown.TREND | Shown.REPORT_PLOT, shown_decimals=0, least_span=100),
    # The dashboard gives the rate a place of its own.
    Column("hr_bpm", 2, "HR", "bpm", Shown.EVERYWHERE & ~(Shown.TREND | Shown.OVERVIEW), shown_decimals=0),
    Column("quality", 3),
)
_BEAT_COLUMNS = (*DETECTION_COLUMNS[:3], Column("label", 0), Column("nn_ms", 6), *DETECTION_COLUMNS[3:])
_TIME_S, _EMITTED_S, _RR_MS, _HR_BPM, _QUALITY, _IRREGULAR = range(6)
_LAST_COLUMNS = len(LAST_COLUMNS)
_NO_DETECTIONS = np.empty((len(DETECTION_COLUMNS), 0))
# beats.csv has always had these first, and in this order.
_FIRST_INDICES = ("pfd_64", "pfd_256", "pfd_1024", "mu_rr_ms", "sigma_rr_ms", "rescaled", "idle", "lle")


class Finished(NamedTuple):
    beats: Beats
    seen_s: Floats
    """When each row was completed."""
    irregular: Floats
    estimates: Estimates | None


class _Waiting(Record):
    """The detections whose labels are not yet decided, each with whether the rhythm was irregular."""

    beats: Floats = array(LOOK_AHEAD + 1, _IRREGULAR + 1)
    oldest: int
    newest: int


@kernel
def _begin_rows(
    memory: Memory[_Waiting],
    detections: Floats,
    is_irregular: Floats,
    label: Bytes,
    decided_by: Ints,
    nn_count: Ints,
    nn_ms: Floats,
    now_s: float,
    values: Floats,
    seen_s: Floats,
    irregular: Floats,
    nn_time_s: Floats,
) -> None:
    """Joins each decided label to its detection, and gives each NN interval its time."""
    waiting, taken, nn_end = memory[0], 0, 0
    for row in range(len(label) + 1):
        # The last turn only stores the detections that are left.
        while taken < len(is_irregular) and (waiting.newest == waiting.oldest or row == len(label)):
            slot = waiting.newest % len(waiting.beats)
            for column in range(_IRREGULAR):
                waiting.beats[slot, column] = detections[column, taken]
            waiting.beats[slot, _IRREGULAR] = is_irregular[taken]
            waiting.newest, taken = waiting.newest + 1, taken + 1
        if row == len(label):
            return
        slot = waiting.oldest % len(waiting.beats)
        waiting.oldest += 1
        for column in range(_IRREGULAR):
            values[row, column + 2 * (column >= LABEL)] = waiting.beats[slot, column]
        for column in range(-_LAST_COLUMNS, 0):
            values[row, column] = np.nan
        nn_end += nn_count[row]
        values[row, LABEL], values[row, NN_MS] = label[row], nn_ms[nn_end - 1] if nn_count[row] else np.nan
        seen_s[row] = now_s if decided_by[row] < 0 else detections[_EMITTED_S, decided_by[row]]
        irregular[row], time_s = waiting.beats[slot, _IRREGULAR], waiting.beats[slot, _TIME_S]
        for nn in range(nn_end - 1, nn_end - 1 - nn_count[row], -1):  # A missed beat's lie before their row.
            nn_time_s[nn] = time_s
            time_s -= nn_ms[nn] / 1000


class Rows:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._labeller = Labeller(config.labels)
        self._irregularity = IrregularityGate(config.labels)
        self._waiting = _Waiting()
        self._breathing = BreathingEstimator()
        self._indices = make_indices(config)
        self._narl = self.index(Narl)
        index_columns = tuple(column for index in self._indices for column in index.columns)
        by_name = {column.name: column for column in index_columns}
        ordered = (by_name[name] for name in dict.fromkeys([*_FIRST_INDICES, *by_name]))
        self.columns = (*_BEAT_COLUMNS, *ordered, *SHARE_COLUMNS, *LAST_COLUMNS)
        self._gates = Gates(config.gates, index_columns, self.columns)
        self.estimate_columns = (Column("time_s", 6), *self._narl.between_columns)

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

    def feed(self, detections: Floats, found: FoundBeats) -> Finished | None:
        if found.ruled_out:
            self._labeller.rule_out(found.ruled_out)
        self._breathing.expect(found.rows)
        columns = np.ascontiguousarray(detections.T)
        rr_ms, quality = columns[_RR_MS], columns[_QUALITY]
        labelled = self._labeller.feed(rr_ms, quality, found.rows[:, SHAPE].copy())
        return self._finish(columns, self._irregularity.feed(rr_ms, quality), labelled, math.nan)

    def leave_out(self, detections: Floats, ruled_out: int) -> Finished:
        """Excluded beats get rows, but to the labeller, the gates and the indices they are a gap."""
        beats = Beats(self.columns, np.full((len(detections), len(self.columns)), np.nan))
        for column, values in zip(DETECTION_COLUMNS, detections.T, strict=True):
            if column.name != "hr_bpm":  # The phases' rates leave the stretch out too.
                beats[column.name][:] = values
        beats["label"][:] = Label.NOISY
        if ruled_out & NOT_FALSE:  # The first is an added beat.
            beats["label"][0] = Label.ECTOPIC if ruled_out == ALL_BUT_EARLY else Label.NORMAL
        return Finished(beats, beats["emitted_s"].copy(), np.full(len(beats), np.nan), None)

    def flush(self, now_s: float) -> Finished | None:
        return self._finish(_NO_DETECTIONS, _NO_DETECTIONS[0], self._labeller.flush(), float(now_s))

    def _finish(
        self, detections: Floats, is_irregular: Floats, labelled: Labelled, now_s: float
    ) -> Finished | None:
        label, decided_by, nn_count, nn_ms, flags = labelled
        count, nn = len(label), NnSeries(np.empty(len(nn_ms)), nn_ms, flags)
        values, seen_s, irregular = np.empty((count, len(self.columns))), np.empty(count), np.empty(count)
        _begin_rows(
            self._waiting.memory,
            *(detections, is_irregular, label, decided_by, nn_count, nn_ms, now_s),
            *(values, seen_s, irregular, nn.time_s),
        )
        if not count:
            return None
        values[:, BREATHING] = self._breathing.feed(label, irregular)
        closed, restarts = self._gates.judge(values, nn_count, flags, irregular)
        between: list[Floats] = []
        rest = values, nn_count, closed, nn
        for start, restart in pairwise([0, *restarts]) if restarts else ():
            before, rest = _split(*rest, restart - start)
            between += self._run_indices(*before)
            self._restart_indices()
        between += self._run_indices(*rest)
        estimates = Estimates(self.estimate_columns, np.concatenate(between)) if between else None
        return Finished(Beats(self.columns, values, nn), seen_s, irregular, estimates)

    def _run_indices(self, values: Floats, nn_count: Ints, closed: Bytes, nn: NnSeries) -> list[Floats]:
        """Fills in the rows, and returns any estimates between their beats."""
        nn_time_s, nn_ms, flags = nn
        by_nn = np.concatenate([index.update(nn_ms, flags) for index in self._indices], axis=1)
        self._gates.spread(by_nn, nn_count, flags, closed, values)
        between = self._narl.take_between()
        if not len(between):
            return []
        interval = between[:, 0].astype(np.int64)
        between[:, 1] += nn_time_s[interval] - nn_ms[interval] / 1000
        between[np.repeat(closed[:, 1], nn_count)[interval] > 0, 2:] = np.nan
        return [between[:, 1:]]


_Block = tuple[Floats, Ints, Bytes, NnSeries]


def _split(values: Floats, nn_count: Ints, closed: Bytes, nn: NnSeries, row: int) -> tuple[_Block, _Block]:
    at = int(nn_count[:row].sum())
    return (
        (values[:row], nn_count[:row], closed[:row], NnSeries(nn.time_s[:at], nn.nn_ms[:at], nn.flags[:at])),
        (values[row:], nn_count[row:], closed[row:], NnSeries(nn.time_s[at:], nn.nn_ms[at:], nn.flags[at:])),
    )
