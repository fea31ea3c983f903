"""`complexity_loss`: a fall of the indices from the subject's own resting baseline.

Each index's fall is divided by its "drop", the fall that would raise the alarm by itself. These shares are smoothed and
added up, and the alarm is raised when their sum is over 1.

An index's baseline is its median over the first `baseline_s` in which it has values. Under a protocol only rest counts.
If the first manoeuvre comes early, `min_baseline_s` is accepted; with less, the alarm is off until a later rest. Once
there is a baseline, the alarm is as sensitive at rest as during a manoeuvre.

While the sum is low, the resting levels follow the indices slowly, so that drift does not raise the alarm.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.columns import Column, Shown, shown_in
from ..base.compiling import helper, kernel
from ..base.events import Beats
from ..base.records import Memory, Record, array
from ..base.summaries import Band
from ..config.alarms import ComplexitySettings
from .baselines import Baselines, Collection, collect
from .engine import Engine
from .rule import Cause, Rule

# An index that adds less than this is left out of the message.
NAMED_SHARE = 0.1
_WEIGHED = ("pfd_64", "pfd_256", "idle", "lle", "rmssd_ms", "hr_bpm")
_PFD, _RMSSD, _RATE = (_WEIGHED.index(name) for name in ("pfd_64", "rmssd_ms", "hr_bpm"))
# A step in rate lowers the PFD whichever way it goes. The rate says which, but is never enough by itself.
MOST_RATE_SHARE = 0.4
# The resting level sinks by at most this many drops, so that a slow loss is still found.
MOST_FOLLOWED_DROPS = 1.0
MOST_FOLLOWING_GAIN = 0.05  # After a gap, one beat must not set the level.
# All drops are scaled by how widely this subject's PFD varies at rest, within these bounds.
LEAST_SCALE, MOST_SCALE = 0.7, 1.4
# Where a row of details holds each index's share, how far its resting level has sunk, and the scale.
_SUNK, _SCALE = len(_WEIGHED), 2 * len(_WEIGHED)


class _Weighing(Record):
    gain: float
    follow_s: float
    clear_share: float
    drops: Floats = array(len(_WEIGHED))
    scale: float = 1.0
    resting: Floats = array(len(_WEIGHED))
    smoothed: Floats = array(len(_WEIGHED))
    sunk: Floats = array(len(_WEIGHED))  # How far each resting level has moved down from its baseline.
    falls: Floats = array(len(_WEIGHED))
    at_rest: bool = True
    is_low: bool  # From a score over 1 until it is back at `clear_share`. Resting levels then stand still.
    last_s: float


@helper
def _score(state: _Weighing, values: Floats, columns: Ints, row: int) -> float:
    """The sum of the smoothed falls, each as a share of its drop."""
    score, is_complete = math.nan, True
    for index in range(len(columns)):
        value, rest = values[row, columns[index]], state.resting[index]
        # RMSSD and the rate change by a factor, so they go by logarithms. For the rate, it is a rise that counts.
        fall = rest - value if index < _RMSSD else math.log(rest / value) * (-1 if index == _RATE else 1)
        state.falls[index] = fall = fall - state.sunk[index]
        share, before = fall / (state.drops[index] * state.scale), state.smoothed[index]
        if not np.isfinite(share):
            state.smoothed[index] = math.nan
            is_complete &= np.isnan(rest) or state.drops[index] == 0
            continue
        if index == _RATE:
            share = min(max(share, -MOST_RATE_SHARE), MOST_RATE_SHARE)
        state.smoothed[index] = share if np.isnan(before) else before + state.gain * (share - before)
        score = state.smoothed[index] + (0.0 if np.isnan(score) else score)
    return score if is_complete or score > 1 else math.nan  # An index that is blank has not recovered.


@kernel
def _weigh(
    memory: Memory[_Weighing],
    collections: Memory[Collection],
    collected: Floats,
    values: Floats,
    columns: Ints,
    first_row: int,
    details: Floats,
    scores: Floats,
) -> int:
    """Returns the row at which it stopped: the end, or one that the baselines cannot take yet. Column 0 is the time."""
    state, scale = memory[0], memory[0].scale
    for row in range(first_row, len(scores)):
        if state.at_rest and not collect(collections, collected, values[row]):
            return row
        scores[row] = score = _score(state, values, columns, row)
        state.is_low = score > 1 or (state.is_low and not score <= state.clear_share)
        follows = state.follow_s > 0 and not state.is_low and not np.isnan(score)
        gain = min((values[row, 0] - state.last_s) / state.follow_s, MOST_FOLLOWING_GAIN)
        state.last_s, details[row, _SCALE] = values[row, 0], scale
        for index in range(len(columns)):
            details[row, index], details[row, _SUNK + index] = state.smoothed[index], state.sunk[index]
            if follows and not np.isnan(state.smoothed[index]):
                most = math.inf if index == _RATE else MOST_FOLLOWED_DROPS * state.drops[index] * scale
                state.sunk[index] = min(state.sunk[index] + gain * state.falls[index], most)
    return len(scores)


class ComplexityAlarm:
    def __init__(self, engine: Engine, settings: ComplexitySettings, columns: Sequence[Column]) -> None:
        self._engine = engine
        self._settings = settings
        s = settings
        self._state = state = _Weighing()
        state.gain, state.follow_s, state.clear_share = 1 / s.smoothing_beats, s.follow_s, s.clear_share
        state.drops[:] = (
            s.pfd_64_drop,
            s.pfd_256_drop,
            s.idle_drop,
            s.lle_drop,
            s.rmssd_log_drop,
            s.rate_log_rise,
        )
        state.smoothed[:] = np.nan
        names = [column.name for column in columns]
        self._places = np.array([names.index(name) for name in _WEIGHED], np.int64)
        self._columns = {column.name: column for column in shown_in(Shown.BASELINE, columns)}
        self._baseline_places = {name: names.index(name) for name in self._columns}
        self._followed = [name for name, drop in zip(_WEIGHED[:_RATE], state.drops, strict=False) if drop]
        self._begin_baselines()
        self.rule = Rule(
            "complexity_loss",
            "low",
            self._describe,
            raise_at=1.0,
            clear_at=settings.clear_share,
            raise_after_s=settings.delay_s,
            clear_after_s=settings.clear_delay_s,
        )
        engine.add(self.rule)

    def _begin_baselines(self) -> None:
        self._baselines = Baselines(self._baseline_places, self._settings.baseline_s)
        self._state.sunk[:], self._state.is_low = 0.0, False
        self._adopt_bands()

    def _adopt_bands(self) -> None:
        state, bands, usual = self._state, self.bands, self._settings.usual_pfd_spread
        state.resting[:] = [bands[name][1] if name in bands else np.nan for name in _WEIGHED]
        band = bands.get(_WEIGHED[_PFD])
        scale = math.sqrt((band[2] - band[0]) / usual) if band and usual else 1.0
        state.scale = min(max(scale, LEAST_SCALE), MOST_SCALE)
        self.is_armed = any(name in bands for name in self._followed)

    @property
    def bands(self) -> dict[str, Band]:
        return dict(self._baselines.bands)

    @property
    def has_indices(self) -> bool:
        """Whether the settings leave it any index to follow."""
        return bool(self._followed)

    @property
    def collected_s(self) -> float:
        """The longest that any of its indices has been known in one rest."""
        return self._baselines.longest_s(self._followed)

    def restart_baseline(self, now_s: float) -> None:
        self._begin_baselines()
        self._engine.end(self.rule, now_s)

    def set_resting(self, at_rest: bool) -> None:
        """Only rest goes into a baseline. The alarm itself takes no notice of the phase."""
        if self._state.at_rest and not at_rest:
            self._baselines.end_rest(self._settings.min_baseline_s)
            self._adopt_bands()
        self._state.at_rest = at_rest

    def weigh(self, beats: Beats, scores: Floats) -> Floats:
        """Fills in each row's score, which `rule` is to read. Returns the details that go with the scores."""
        memory, baselines, values, places = self._state.memory, self._baselines, beats.values, self._places
        details, row = np.empty((len(scores), _SCALE + 1)), 0
        while True:
            row = _weigh(
                memory, baselines.collections, baselines.collected, values, places, row, details, scores
            )
            if row == len(scores):
                return details
            baselines.make_way()
            self._adopt_bands()

    def _describe(self, cause: Cause) -> tuple[float, str]:
        """The value is the change of the index that weighs most, and the message names that one first."""
        shares, state = cause.detail[:_RATE], self._state
        changes, words = [], []
        for index in sorted(np.flatnonzero(shares >= NAMED_SHARE), key=lambda index: -shares[index]):
            fall = float(shares[index] * state.drops[index] * cause.detail[_SCALE])
            rest, sunk = float(state.resting[index]), float(cause.detail[_SUNK + index])
            rest = rest * math.exp(-sunk) if index == _RMSSD else rest - sunk
            changes.append(rest * math.expm1(-fall) if index == _RMSSD else -fall)
            column = self._columns[_WEIGHED[index]]
            title = column.caption if column.title == "PFD" else column.title
            fell, rested = (f"{value:.{column.shown_decimals}f}" for value in (-changes[-1], rest))
            words.append(f"{title} fell {fell} from {rested}" + " ms" * (column.unit == "ms"))
        if cause.detail[_RATE] >= NAMED_SHARE:
            words.append("the heart rate rose")
        return changes[0], "; ".join(words)
