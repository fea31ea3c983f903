"""The accuracy of the irregular-rhythm gate."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rtmonitor.base.arrays import Bools, Floats
from rtmonitor.beats.irregular_rhythm import IrregularityGate, IrregularityWeights
from rtmonitor.config.beats import LabelSettings
from tests.support.beat_series import Record


class Score(NamedTuple):
    beats: int
    sensitivity_pct: float
    specificity_pct: float
    raised: int
    episodes: int


def gate(rr_ms: Floats, weights: IrregularityWeights | None = None) -> Bools:
    return IrregularityGate(LabelSettings(), weights).feed(rr_ms, np.ones(len(rr_ms))) > 0


def onsets(is_on: Bools) -> int:
    return int((np.diff(is_on.astype(int), prepend=0) > 0).sum())


def score(series: Iterable[tuple[Floats, Bools]]) -> Score:
    """Gross totals over every beat of (intervals, truth) pairs, from the first beat on."""
    return score_gated([(gate(rr_ms), truth) for rr_ms, truth in series])


def score_gated(pairs: list[tuple[Bools, Bools]]) -> Score:
    is_on, truth = (np.concatenate(side) for side in zip(*pairs, strict=True))
    return Score(
        len(truth),
        100 * is_on[truth].mean() if truth.any() else np.nan,
        100 * (~is_on[~truth]).mean(),
        sum(onsets(found) for found, _ in pairs),
        sum(onsets(labelled) for _, labelled in pairs),
    )


def fibrillation(labelled: Iterable[Record]) -> list[tuple[Floats, Bools]]:
    return [(record.rr_ms, record.fibrillation) for record in labelled]
