"""The irregular-rhythm gate against labelled atrial fibrillation, and where it must stay off."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rtmonitor.arrays import Bools, Floats
from rtmonitor.beats.rhythm import RhythmGate
from rtmonitor.config.beats import LabelSettings

from .beat_series import Record, physiology, records
from .common import print_table


class Score(NamedTuple):
    beats: int
    sensitivity_pct: float
    specificity_pct: float
    raised: int
    episodes: int


def gate(rr_ms: Floats) -> Bools:
    return RhythmGate(LabelSettings()).feed(rr_ms, np.ones(len(rr_ms))) > 0


def onsets(is_on: Bools) -> int:
    return int((np.diff(is_on.astype(int), prepend=0) > 0).sum())


def score(series: Iterable[tuple[Floats, Bools]]) -> Score:
    """Gross totals over every beat of (intervals, truth) pairs, from the first beat on."""
    pairs = [(gate(rr_ms), truth) for rr_ms, truth in series]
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


def main() -> None:
    afdb = list(records("afdb"))
    with_episodes = {
        "afdb, all 17": fibrillation(afdb),
        "afdb, the 8 not fitted on": fibrillation(afdb[1::2]),
        "afdb, flutter counted as irregular": [(r.rr_ms, r.fibrillation | r.flutter) for r in afdb],
        "afdb, slowed to two thirds of its rate": [(1.5 * r.rr_ms, r.fibrillation) for r in afdb],
        "mitdb, all 48": fibrillation(records("mitdb")),
    }
    scores = {name: score(series) for name, series in with_episodes.items()}
    print_table(
        ["Records", "Beats", "Se %", "Sp %", "Times raised", "Labelled episodes"],
        [
            [
                name,
                f"{s.beats:,}",
                f"{s.sensitivity_pct:.1f}",
                f"{s.specificity_pct:.1f}",
                s.raised,
                s.episodes,
            ]
            for name, s in scores.items()
        ],
    )
    simulated = [rr_ms for seed in range(1000, 1100) for rr_ms in physiology(seed).values()]
    scores = {"simulated manoeuvres": score((rr_ms, np.zeros(len(rr_ms), bool)) for rr_ms in simulated)}
    scores |= {
        name: score(fibrillation(records(name))) for name in ("prcp", "actes", "nsr2db", "chf2db", "ltdb")
    }
    print_table(
        ["Records", "Beats", "Gated %", "Times raised"],
        [[name, f"{s.beats:,}", f"{100 - s.specificity_pct:.3f}", s.raised] for name, s in scores.items()],
    )


if __name__ == "__main__":
    main()
