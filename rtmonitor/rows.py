"""From detected beats to the finished rows of beats.csv: labels, the NN series, indices and gates."""

from itertools import pairwise
from typing import NamedTuple

import msgspec
import numpy as np

from .arrays import Bools, Bytes, Floats, Ints
from .beats.labels import Labelled, Labeller
from .beats.rhythm import RhythmGate
from .config.settings import Config
from .events import Beats, Column, Estimates
from .gates import SHARE_COLUMNS, Gates
from .indices.base import CORRECTED, Index
from .indices.dfa import Dfa
from .indices.hrv import TimeDomain
from .indices.narl.index import Narl
from .indices.pfd import Pfd
from .indices.wolf_trend import Wolf

DETECTION_COLUMNS = (
    Column("time_s", 6),
    Column("emitted_s", 6),
    Column("rr_ms", 6),
    Column("hr_bpm", 2),
    Column("quality", 3),
)
_TIME_S, _EMITTED_S, _RR_MS, _HR_BPM, _QUALITY = range(5)
_BEAT_COLUMNS = (*DETECTION_COLUMNS[:3], Column("label", 0), Column("nn_ms", 6), *DETECTION_COLUMNS[3:])
# The contract's columns come first, and in its order.
_FIRST_INDICES = ("pfd_64", "pfd_256", "pfd_1024", "mu_rr_ms", "sigma_rr_ms", "rescaled", "idle", "lle")


class Finished(NamedTuple):
    beats: Beats
    seen_s: Floats
    """When each row was completed."""
    irregular: Floats
    nn_time_s: Floats
    nn_ms: Floats
    estimates: Estimates | None


class Rows:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._labeller = Labeller(config.labels)
        self._rhythm = RhythmGate(config.labels)
        self._waiting = np.empty((0, len(DETECTION_COLUMNS)))
        self._start_indices()
        index_columns = tuple(column for index in self._indices for column in index.columns)
        names = [column.name for column in index_columns]
        self._order = np.array([names.index(name) for name in dict.fromkeys([*_FIRST_INDICES, *names])])
        self._rescaled = names.index("rescaled")
        self._gates = Gates(config.gates, index_columns)
        self.columns = (*_BEAT_COLUMNS, *(index_columns[i] for i in self._order), *SHARE_COLUMNS)
        self.estimate_columns = (Column("time_s", 6), *self._narl.between_columns)

    def _start_indices(self) -> None:
        config = self._config
        self._narl, self.wolf = Narl(config.narl), Wolf(config.wolf)
        self._indices: list[Index] = [Pfd(), self.wolf, TimeDomain(config.hrv), Dfa(config.hrv), self._narl]
        if config.pointwise.enabled:
            from .indices.pointwise import Pointwise

            self._indices.append(Pointwise(config.pointwise))

    def _restart_indices(self) -> None:
        if self.wolf.embedding:  # One that was chosen from the baseline is held.
            delay, dimension = self.wolf.embedding
            wolf = msgspec.structs.replace(self._config.wolf, delay=delay, dimension=dimension)
            self._config = msgspec.structs.replace(self._config, wolf=wolf)
        self._start_indices()
        self._gates.forget()

    def remarks(self) -> dict[str, str]:
        """Why each index is empty just now, or what qualifies it."""
        remarks = {
            column.name: self._gates.remark(column) or index.remark(column.name)
            for index in self._indices
            for column in index.columns
        }
        return {name: remark for name, remark in remarks.items() if remark}

    def feed(self, detections: Floats, shape: Floats) -> Finished | None:
        labelled = self._labeller.feed(detections[:, _RR_MS].copy(), detections[:, _QUALITY].copy(), shape)
        self._waiting = np.concatenate((self._waiting, detections))
        return self._finish(labelled, detections[labelled.decided_by, _EMITTED_S])

    def flush(self, now_s: float) -> Finished | None:
        labelled = self._labeller.flush()
        return self._finish(labelled, np.full(len(labelled.label), now_s))

    def _finish(self, labelled: Labelled, seen_s: Floats) -> Finished | None:
        count = len(labelled.label)
        if not count:
            return None
        done, self._waiting = self._waiting[:count].T.copy(), self._waiting[count:].copy()
        time_s, rr_ms = done[_TIME_S], done[_RR_MS]
        irregular = self._rhythm.feed(rr_ms, done[_QUALITY])
        shares, closed, restarts = self._gates.judge(
            time_s, rr_ms, labelled.label, labelled.nn_count, labelled.flags, irregular
        )
        nn_end = np.cumsum(labelled.nn_count)
        last_nn = np.where(labelled.nn_count > 0, nn_end - 1, -1)
        nn_ms = np.append(labelled.nn_ms, np.nan)[last_nn]
        nn_time_s = nn_times_s(time_s, labelled.nn_count, labelled.nn_ms)

        values = np.empty((count, len(self.columns)))
        values[:, :3], values[:, 3], values[:, 4], values[:, 5:7] = (
            done[:3].T,
            labelled.label,
            nn_ms,
            done[3:].T,
        )
        values[:, -len(SHARE_COLUMNS) :] = shares
        indices, estimates = self._run_indices(labelled, nn_time_s, closed, restarts)
        # A mended or absent interval says nothing about the model's fit.
        is_unmeasured = np.append(labelled.flags, np.uint8(CORRECTED))[last_nn] & CORRECTED
        indices[is_unmeasured > 0, self._rescaled] = np.nan
        values[:, len(_BEAT_COLUMNS) : -len(SHARE_COLUMNS)] = indices[:, self._order]
        return Finished(Beats(self.columns, values), seen_s, irregular, nn_time_s, labelled.nn_ms, estimates)

    def _run_indices(
        self, labelled: Labelled, nn_time_s: Floats, closed: Bytes, restarts: Bools
    ) -> tuple[Floats, Estimates | None]:
        indices = np.empty((len(closed), len(self._order)))
        estimates = []
        nn_start = 0
        cuts = sorted({0, *restarts.nonzero()[0].tolist(), len(closed)})
        for start, end in pairwise(cuts):
            if restarts[start]:
                self._restart_indices()
            nn_count = labelled.nn_count[start:end]
            part = slice(nn_start, nn_start := nn_start + int(nn_count.sum()))
            nn_ms, flags = labelled.nn_ms[part], labelled.flags[part]
            by_nn = np.concatenate([index.update(nn_ms, flags) for index in self._indices], axis=1)
            indices[start:end] = self._gates.spread(by_nn, nn_count, closed[start:end])
            between = self._narl.take_between()
            if len(between):
                interval = between[:, 0].astype(np.int64)
                between[:, 1] += nn_time_s[part][interval] - nn_ms[interval] / 1000
                between[np.repeat(closed[start:end, 1], nn_count)[interval] > 0, 2:] = np.nan
                estimates.append(between[:, 1:])
        return indices, Estimates(self.estimate_columns, np.concatenate(estimates)) if estimates else None


def nn_times_s(time_s: Floats, nn_count: Ints, nn_ms: Floats) -> Floats:
    """The end of each NN interval. Those that mend a missed beat lie before their row."""
    nn_time_s, nn_end = time_s.repeat(nn_count), nn_count.cumsum()
    for row in (nn_count > 1).nonzero()[0]:
        for nn in range(nn_end[row] - 2, nn_end[row] - 1 - nn_count[row], -1):
            nn_time_s[nn] = nn_time_s[nn + 1] - nn_ms[nn + 1] / 1000
    return nn_time_s
