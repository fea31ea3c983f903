"""Train the irregular-rhythm gate's network: `python -m training.irregular_rhythm [--cross-validate]`. It is seeded."""

import argparse
import warnings
import zlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from benchmarks.common import print_table
from rtmonitor.base.arrays import Bools, Floats, Samples
from rtmonitor.beats.irregular_rhythm import (
    FEATURES,
    FEATURES_VERSION,
    HIDDEN,
    WEIGHTS_FILE,
    IrregularityGate,
    IrregularityWeights,
)
from rtmonitor.beats.weights import save_weights
from rtmonitor.config.beats import LabelSettings
from tests.support.beat_series import Record, partly_regular, physiology, quantised, records
from tests.support.irregular_rhythm_measures import Score, gate, score_gated

FOLDS = 6
# Beats drawn from each record, so that no long record outweighs the others.
DRAWN = {"afdb": 2500, "mitdb": 700, "nsr2db": 700, "chf2db": 1500, "ltdb": 2500, "prcp": 1500, "actes": 800}
# This ltdb record's intervals are irregular throughout, and its rhythm is not labelled.
LEFT_OUT = ("14149",)
SIMULATED_SEEDS = range(60)
START_BEATS = 120
# Fibrillation is far rarer among users than among the examples.
PRIOR_LOG_ODDS = -1.0


class Examples(NamedTuple):
    features: Samples
    is_fibrillation: Bools


def _draw(rr_ms: Floats, truth: Bools, usable: Bools, count: int, rng: np.random.Generator) -> Examples:
    """Half of them are drawn evenly, and half where the intervals vary most, since those are the hard ones."""
    log = np.empty((len(rr_ms), FEATURES), np.float32)
    IrregularityGate(LabelSettings(), IrregularityWeights()).feed(rr_ms, np.ones(len(rr_ms)), log)
    unrest = np.convolve(
        np.nan_to_num(np.abs(np.diff(np.log(rr_ms), prepend=np.nan))).clip(max=0.2), np.ones(24)
    )
    chances = usable * (unrest[: len(rr_ms)] ** 2 + 1e-9)
    chances = chances / chances.sum() + usable / usable.sum()
    rows = rng.choice(len(rr_ms), count, p=chances / 2)
    return Examples(log[rows], truth[rows])


def _with_early_beats(rr_ms: Floats, rng: np.random.Generator) -> Floats:
    """Up to one beat in five comes early, at random, and the next is late or on time."""
    altered, early, compensation = rr_ms.copy(), rng.uniform(0.6, 0.85), rng.uniform(0, 1)
    beats = np.flatnonzero(rng.random(len(rr_ms) - 1) < rng.uniform(0.04, 0.2))
    lost_ms = rr_ms[beats] * (1 - early + rng.uniform(0.01, 0.06) * rng.standard_normal(len(beats)))
    altered[beats + 1] += compensation * lost_ms
    altered[beats] = rr_ms[beats] - lost_ms
    return altered


def _variants(database: str, record: Record, rng: np.random.Generator) -> Iterator[tuple[Floats, Bools]]:
    """The record itself, at other rates and with early beats; its fibrillation narrower, and partly regular."""
    rr_ms, truth, usable = record.rr_ms, record.fibrillation, ~record.flutter
    yield rr_ms, usable
    if database in ("afdb", "mitdb"):
        yield rr_ms * rng.uniform(1.15, 1.5), usable
        yield rr_ms * rng.uniform(0.75, 0.95), usable
    if database in ("nsr2db", "prcp", "actes"):
        yield _with_early_beats(rr_ms, rng), usable
    if truth.sum() > 1000:
        narrowed, regular, middle_ms = rr_ms.copy(), rr_ms.copy(), np.nanmedian(rr_ms[truth])
        narrowed[truth] = middle_ms * (rr_ms[truth] / middle_ms) ** rng.uniform(0.5, 0.8)
        regular[truth] = partly_regular(rr_ms[truth], rng)
        yield from ((narrowed, truth), (regular, truth), (regular * rng.uniform(0.75, 1.2), truth))


def _rng(name: str) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(name.encode()))


def examples_of(database: str, record: Record) -> list[Examples]:
    rng, truth = _rng(record.name), record.fibrillation
    drawn = [
        _draw(rr_ms, truth, usable, DRAWN[database], rng)
        for rr_ms, usable in _variants(database, record, rng)
    ]
    for start in rng.integers(len(truth) - START_BEATS, size=4):  # The running means start from nothing.
        part = slice(start, start + START_BEATS)
        usable = ~record.flutter[part] & (~truth[part] | (np.arange(START_BEATS) > 40))
        if usable.any():
            drawn.append(_draw(record.rr_ms[part], truth[part], usable, 20, rng))
    return drawn


def _patterned(rng: np.random.Generator) -> Floats:
    """Bigeminy, trigeminy or dropped beats."""
    early = rng.uniform(0.55, 0.85)
    odd = [[early, 2 - early], [early, rng.uniform(1, 2 - early)], [2.0], [rng.uniform(1.5, 6)]][
        rng.integers(4)
    ]
    pattern_ms = rng.uniform(400, 1200) * np.array([1.0] * rng.choice([0, 1, 2, 3, 7, 20]) + odd)
    return np.resize(pattern_ms, 300) * (1 + rng.uniform(0, 0.025) * rng.standard_normal(300))


def simulated_examples() -> Iterator[Examples]:
    for seed in SIMULATED_SEEDS:
        rng = np.random.default_rng(seed)
        for rr_ms in (*physiology(seed).values(), *(_patterned(rng) for _ in range(3))):
            never = np.zeros(len(rr_ms), bool)
            yield _draw(quantised(rr_ms, rng.choice([128, 250, 1000])), never, ~never, 80, rng)


def train(examples: Sequence[Examples]) -> IrregularityWeights:
    features, truth = (np.concatenate(side) for side in zip(*examples, strict=True))
    mean, spread = features.mean(axis=0), features.std(axis=0)
    network = MLPClassifier(
        (HIDDEN,), alpha=0.3, batch_size=1000, learning_rate_init=0.004, max_iter=10, random_state=0
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        network.fit((features - mean) / spread, truth)
    weights = IrregularityWeights()
    weights.inner = network.coefs_[0] / spread[:, None]
    weights.inner_bias = network.intercepts_[0] - mean @ weights.inner
    weights.outer, weights.outer_bias = network.coefs_[1][:, 0], network.intercepts_[1][0] + PRIOR_LOG_ODDS
    return weights


def _trials(database: str, record: Record) -> Iterator[tuple[str, Floats]]:
    """Training makes other records partly regular in the same way, so that trial says little about real ones."""
    yield database, record.rr_ms
    if database == "afdb":
        yield "afdb, slowed to two thirds of its rate", 1.5 * record.rr_ms
        altered, truth = record.rr_ms.copy(), record.fibrillation
        altered[truth] = partly_regular(altered[truth], _rng(f"trial {record.name}"))
        yield "afdb, made partly regular", altered


def cross_validate(
    labelled: Sequence[tuple[str, Record, list[Examples]]], simulated: list[Examples]
) -> dict[str, Score]:
    gated: dict[str, list[tuple[Bools, Bools]]] = {}
    for fold in range(FOLDS):
        others = [
            drawn for number, (_, _, own) in enumerate(labelled) if number % FOLDS != fold for drawn in own
        ]
        weights = train(others + simulated)
        for database, record, _ in labelled[fold::FOLDS]:
            for name, rr_ms in _trials(database, record):
                gated.setdefault(name, []).append((gate(rr_ms, weights), record.fibrillation))
    return {name: score_gated(pairs) for name, pairs in gated.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cross-validate", action="store_true", help="print scores and save nothing")
    is_trial = parser.parse_args().cross_validate
    labelled = [
        (database, record, [] if record.name in LEFT_OUT else examples_of(database, record))
        for database in DRAWN
        for record in records(database)
    ]
    simulated = list(simulated_examples())
    if not is_trial:
        weights = train([drawn for _, _, own in labelled for drawn in own] + simulated)
        save_weights(WEIGHTS_FILE, weights, FEATURES_VERSION)
        return
    print_table(
        ["Records", "Beats", "Se %", "Sp %", "Times raised", "Labelled episodes"],
        [
            [
                name,
                f"{s.beats:,}",
                f"{s.sensitivity_pct:.1f}".replace("nan", ""),
                f"{s.specificity_pct:.2f}",
                s.raised,
                s.episodes,
            ]
            for name, s in cross_validate(labelled, simulated).items()
        ],
    )


if __name__ == "__main__":
    main()
