"""The irregular-rhythm gate: are the intervals too disordered for the indices to mean anything?

Size of variation cannot tell: sinus arrhythmia and bigeminy vary as much as atrial fibrillation. But they
repeat themselves, and it does not. Each beat gives a few measures of that. A small network reads their running
means, and its log odds switch the gate with hysteresis. `training.irregular_rhythm` makes its weights.
"""

import functools
import math
from pathlib import Path

import numpy as np

from ..base.arrays import Floats, Samples
from ..base.compiling import helper, kernel
from ..base.heartbeat import MIN_QUALITY
from ..base.lanes import SINGLES, fused, greater, load, load_wide, lowest, magnitude, store, total
from ..base.records import Memory, Record, array
from ..config.beats import LabelSettings
from .belief import PAUSE_MS, SHORTEST_MS, clip
from .weights import load_weights

WEIGHTS_FILE = Path(__file__).with_name("irregular_rhythm.npz")
FEATURES_VERSION = 1
"""Raise it with any change to the measures or to their running means."""
LAGS = 16
HISTORY = LAGS + 3
MEASURES = 20
MEMORIES_BEATS = (12, 48)
FEATURES = MEASURES * len(MEMORIES_BEATS)
HIDDEN = SINGLES
SCORE_MEMORY_BEATS = 4
# Bounds on the log odds, so that a long spell of one rhythm does not delay the switch to the other.
LEAST_SCORE, GREATEST_SCORE = -5.0, 4.0
_NO_FEATURES = np.empty((0, FEATURES), np.float32)


class IrregularityWeights(Record):
    inner: Samples = array(FEATURES, HIDDEN)
    inner_bias: Samples = array(HIDDEN)
    outer: Samples = array(HIDDEN)
    outer_bias: float


class _State(Record):
    log_rr: Floats = array(HISTORY)  # Newest first. Differences of these are shares of the interval.
    usual: float  # Follows the median of log_rr.
    measures: Samples = array(MEASURES)
    features: Samples = array(FEATURES)
    seen: int  # Usable intervals so far.
    after_noise: bool
    score: float = LEAST_SCORE
    is_irregular: bool
    raise_at: float
    clear_at: float


@helper
def _share(value: float, full: float) -> float:
    """The value as a share of `full`, kept between 0 and 1."""
    return clip(value * (1 / full), 0.0, 1.0)


@helper
def _measure_beat(state: _State) -> None:
    """Each measure runs from 0 to 1, and most are taken at two or three sizes."""
    x, measures = state.log_rr, state.measures
    # How far the last one, two and three intervals lie from their best match among the beats before.
    misses = magnitude(load_wide(x, 1, LAGS) - x[0])
    pair_misses = greater(misses, magnitude(load_wide(x, 2, LAGS) - x[1]))
    triple_misses = greater(pair_misses, magnitude(load_wide(x, 3, LAGS) - x[2]))
    value_miss, pair_miss, triple_miss = lowest(misses), lowest(pair_misses), lowest(triple_misses)
    measures[0], measures[1] = _share(value_miss, 0.02), _share(value_miss, 0.15)
    measures[2], measures[3] = _share(pair_miss, 0.05), _share(pair_miss, 0.15)
    measures[4], measures[5] = _share(triple_miss, 0.08), _share(triple_miss, 0.25)
    # In fibrillation most intervals differ from the last.
    change, before = x[0] - x[1], x[1] - x[2]
    measures[6], measures[7], measures[8] = (
        _share(abs(change), 0.03),
        _share(abs(change), 0.12),
        _share(abs(change), 0.5),
    )
    measures[9] = _share(clip(abs(change), 0.0, abs(before)), 0.04)
    # Breathing bends the series smoothly, and bigeminy zigzags.
    measures[10] = _share(abs(change - before), 0.15)
    measures[11] = _share(change * before, 0.003)
    measures[12] = _share(abs(x[0] - x[2]), 0.1)
    # An ectopic beat is early, and the next is late. Fibrillation is also late with nothing early before it.
    offset, was_early = x[0] - state.usual, _share(state.usual - x[1] - 0.03, 0.1)
    measures[13], measures[14] = _share(-offset - 0.03, 0.1), _share(-offset - 0.15, 0.3)
    measures[15] = _share(offset - 0.03, 0.15) * was_early
    measures[16] = _share(offset - 0.03, 0.15) * (1 - was_early)
    measures[17] = _share(offset - 0.4, 0.25)
    # After an ectopic pair, the sinus rhythm is back where it was.
    measures[18] = was_early * _share(abs(x[2] - x[3]), 0.08)
    # Sinus arrhythmia grows as the rate falls.
    measures[19] = _share(x[0] - math.log(350), math.log(1000 / 350))
    state.usual += clip(0.2 * offset, -0.015, 0.015)


@helper
def _renew_features(state: _State) -> None:
    """The features are the running means of the measures, over each of MEMORIES_BEATS."""
    measures = load_wide(state.measures, 0, MEASURES)
    for memory in range(len(MEMORIES_BEATS)):
        means = load_wide(state.features, memory * MEASURES, MEASURES)
        store(state.features, memory * MEASURES, means + (measures - means) * (1 / MEMORIES_BEATS[memory]))


@helper
def _log_odds(state: _State, weights: IrregularityWeights) -> float:
    hidden = load(weights.inner_bias, 0)
    for i in range(0, FEATURES, 2):
        second = state.features[i + 1] * load(weights.inner, (i + 1, 0))
        hidden += fused(state.features[i], load(weights.inner, (i, 0)), second)
    return weights.outer_bias + float(total(greater(hidden, 0) * load(weights.outer, 0)))


@kernel
def _feed(
    memory: Memory[_State],
    weights: Memory[IrregularityWeights],
    rr_ms: Floats,
    quality: Floats,
    out: Floats,
    features: Samples,
) -> None:
    state = memory[0]
    for beat in range(len(rr_ms)):
        is_noisy = quality[beat] < MIN_QUALITY
        if rr_ms[beat] > 0.0 and not is_noisy and not state.after_noise:
            for lag in range(HISTORY - 1, 0, -1):
                state.log_rr[lag] = state.log_rr[lag - 1]
            state.log_rr[0] = math.log(clip(rr_ms[beat], SHORTEST_MS, PAUSE_MS))
            state.seen += 1
            if state.seen < HISTORY:
                state.usual += (state.log_rr[0] - state.usual) / state.seen
            else:
                _measure_beat(state)
                _renew_features(state)
                log_odds = clip(_log_odds(state, weights[0]), LEAST_SCORE, GREATEST_SCORE)
                state.score += (log_odds - state.score) / SCORE_MEMORY_BEATS
                state.is_irregular = state.score >= (state.clear_at if state.is_irregular else state.raise_at)
        state.after_noise = is_noisy
        out[beat] = state.is_irregular
        for feature in range(FEATURES if len(features) else 0):
            features[beat, feature] = state.features[feature]


def _logit(probability: float) -> float:
    return math.log(probability / (1 - probability))


@functools.cache
def trained_irregularity_weights() -> IrregularityWeights:
    return load_weights(WEIGHTS_FILE, IrregularityWeights, FEATURES_VERSION)


class IrregularityGate:
    """Says for each beat whether the rhythm is irregular. Causal and chunk-invariant."""

    def __init__(self, settings: LabelSettings, weights: IrregularityWeights | None = None) -> None:
        self._weights = weights or trained_irregularity_weights()
        self._state = _State()
        self._state.raise_at = _logit(settings.irregular_raise)
        self._state.clear_at = _logit(settings.irregular_clear)

    def feed(self, rr_ms: Floats, quality: Floats, features: Samples = _NO_FEATURES) -> Floats:
        """1.0 for each beat while the rhythm is irregular, else 0.0. Noise and gaps leave it as it was.

        For training, `features` is filled with each beat's features.
        """
        if len(quality) != len(rr_ms) or len(features) not in (0, len(rr_ms)):
            raise ValueError("rr_ms and quality must have one entry for each beat")
        out = np.empty(len(rr_ms))
        _feed(self._state.memory, self._weights.memory, rr_ms, quality, out, features)
        return out
