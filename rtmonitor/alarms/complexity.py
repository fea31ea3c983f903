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
from .engine import Engine
from .rule import Cause, Measure, Rule

MIN_BASELINE_BEATS = 20
MAX_BASELINE_BEATS = 20_000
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
    first_row: Ints = array(len(_WEIGHED))  # In the present block, the first row after each index's baseline.
    smoothed: Floats = array(len(_WEIGHED))
    sunk: Floats = array(len(_WEIGHED))  # How far each resting level has moved down from its baseline.
    falls: Floats = array(len(_WEIGHED))
    is_low: bool
    last_s: float


@helper
def _score(state: _Weighing, values: Floats, columns: Ints, row: int, scale: float) -> float:
    """The sum of the smoothed falls, each as a share of its drop."""
    score, is_complete = math.nan, True
    for index in range(len(columns)):
        value = values[row, columns[index]]
        rest = state.resting[index] if row >= state.first_row[index] else math.nan
        fall = rest - value if index < _RMSSD else math.log(rest / value) * (-1 if index == _RATE else 1)
        state.falls[index] = fall = fall - state.sunk[index]
        share, before = fall / (state.drops[index] * scale), state.smoothed[index]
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
def _weigh(memory: Memory[_Weighing], values: Floats, columns: Ints, details: Floats, scores: Floats) -> None:
    """The first column of `values` is the time."""
    state = memory[0]
    for row in range(len(scores)):
        scale = state.scale if row >= state.first_row[_PFD] else 1.0
        scores[row] = score = _score(state, values, columns, row, scale)
        state.is_low = score > 1 or (state.is_low and not score <= state.clear_share)
        follows = state.follow_s > 0 and not state.is_low and not np.isnan(score)
        gain = min((values[row, 0] - state.last_s) / state.follow_s, MOST_FOLLOWING_GAIN)
        state.last_s, details[row, _SCALE] = values[row, 0], scale
        for index in range(len(columns)):
            details[row, index], details[row, _SUNK + index] = state.smoothed[index], state.sunk[index]
            if follows and not np.isnan(state.smoothed[index]):
                most = math.inf if index == _RATE else MOST_FOLLOWED_DROPS * state.drops[index] * scale
                state.sunk[index] = min(state.sunk[index] + gain * state.falls[index], most)


class _Baseline:
    """One column's resting level: its values over `span_s`, from the first that is not empty."""

    def __init__(self, span_s: float) -> None:
        self.band: Band | None = None
        """None until it is complete."""
        self.longest_s = 0.0
        """From the first value to the last, in this rest or an earlier one."""
        self._span_s = span_s
        self._first_s = math.inf
        self._last_s = -math.inf
        self._values: list[float] = []

    def collect(self, time_s: Floats, values: Floats) -> int:
        """Returns the first row that comes after the baseline."""
        for row, (beat_s, value) in enumerate(zip(time_s.tolist(), values.tolist(), strict=True)):
            is_due = beat_s > self._first_s + self._span_s or len(self._values) >= MAX_BASELINE_BEATS
            if is_due and self.close(0.0):
                return row
            if value == value:
                self._first_s, self._last_s = min(self._first_s, beat_s), beat_s
                self._values.append(value)
        self.longest_s = max(self.longest_s, self._last_s - self._first_s)
        return len(values)

    def close(self, min_span_s: float) -> bool:
        if len(self._values) >= MIN_BASELINE_BEATS and self._last_s - self._first_s >= min_span_s:
            ordered = sorted(self._values)
            low, middle, high = (ordered[round(share * (len(ordered) - 1))] for share in (0.1, 0.5, 0.9))
            self.band, self._values = (low, middle, high), []
        return self.band is not None

    def forget_if_open(self) -> None:
        if self.band is None:
            self._first_s, self._values = math.inf, []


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
        self._at_rest = True
        self._begin_baselines()
        self._rule = Rule(
            "complexity_loss",
            "low",
            self._describe,
            raise_at=1.0,
            clear_at=settings.clear_share,
            raise_after_s=settings.delay_s,
            clear_after_s=settings.clear_delay_s,
        )
        engine.add(self._rule)

    def _begin_baselines(self) -> None:
        self._baselines = {name: _Baseline(self._settings.baseline_s) for name in self._columns}
        weighed = zip(_WEIGHED[:_RATE], self._state.drops, strict=False)
        self._followed = [self._baselines[name] for name, drop in weighed if drop]
        self._is_settled = False
        self._state.sunk[:], self._state.is_low = 0.0, False

    @property
    def bands(self) -> dict[str, Band]:
        return {name: baseline.band for name, baseline in self._baselines.items() if baseline.band}

    @property
    def has_indices(self) -> bool:
        """Whether the settings leave it any index to follow."""
        return bool(self._followed)

    @property
    def is_armed(self) -> bool:
        return any(baseline.band for baseline in self._followed)

    @property
    def collected_s(self) -> float:
        """The longest that any of its indices has been known in one rest."""
        return max(baseline.longest_s for baseline in self._followed)

    def restart_baseline(self, now_s: float) -> None:
        self._begin_baselines()
        self._engine.end(self._rule, now_s)

    def set_resting(self, at_rest: bool) -> None:
        """Only rest goes into a baseline. The alarm itself takes no notice of the phase."""
        if self._at_rest and not at_rest:
            for baseline in self._baselines.values():
                baseline.close(self._settings.min_baseline_s)
                baseline.forget_if_open()
        self._at_rest = at_rest

    def _collect(self, beats: Beats) -> None:
        first_row = {
            name: baseline.collect(beats["time_s"], beats[name])
            for name, baseline in self._baselines.items()
            if self._at_rest and baseline.band is None
        }
        state, bands, usual = self._state, self.bands, self._settings.usual_pfd_spread
        state.resting[:] = [bands[name][1] if name in bands else np.nan for name in _WEIGHED]
        state.first_row[:] = [first_row.get(name, 0) for name in _WEIGHED]
        band = bands.get(_WEIGHED[_PFD])
        scale = math.sqrt((band[2] - band[0]) / usual) if band and usual else 1.0
        state.scale = min(max(scale, LEAST_SCALE), MOST_SCALE)
        self._is_settled = not first_row and len(bands) == len(self._baselines)

    def rows(self, beats: Beats) -> tuple[dict[Rule | Measure, Floats], Floats]:
        """What the engine is to observe, and the details that go with it."""
        if not self._is_settled:
            self._collect(beats)
        details, scores = np.empty((len(beats.values), _SCALE + 1)), np.empty(len(beats.values))
        _weigh(self._state.memory, beats.values, self._places, details, scores)
        return {self._rule: scores}, details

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
