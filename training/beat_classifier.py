"""Train the beat classifier: `python -m training.beat_classifier [--cross-validate]`.

A candidate's features depend on the decisions before it. So each round runs the detector as it stands on new
scenes, labels what it looked at, and trains on that: the network learns to get out of its own mistakes.

Training is seeded, but rounding differs between machines, and any change to a rule changes the examples. Two
trainings differ by a few tenths of a point on nstdb and by a few of the 144 trials of pauses, and some fail
borderline tests. `tests/beats/test_networks.py` compares each network's kernel with a plain version.
"""

import argparse

import numpy as np

from benchmarks.common import print_table
from rtmonitor.base.arrays import Samples
from rtmonitor.beats.ecg.beat_classifier import (
    BEAT,
    CLEAN,
    FEATURES,
    FEATURES_VERSION,
    WEIGHTS_FILE,
    BeatClassifierWeights,
)
from rtmonitor.beats.ecg.detector import Detector
from rtmonitor.beats.ecg.results import POSITION
from rtmonitor.beats.weights import save_weights
from tests.support.networks import dense_layers, parts_of
from tests.support.scoring import Score, nearest, read_record, record_names, score
from tests.support.synthetic_ecg import RATE_HZ

from .scenes import Scene, Scenes

NEVER_TRAINED_ON = ("118", "119")
"""The noise stress test is made from these."""
ROUNDS = ((300, 2), (600, 4), (1500, 6), (3000, 6), (5000, 8), (7000, 8), (8000, 18))
"""For each round, how many new scenes it draws, and how many passes it makes over the examples."""
MOST_EXAMPLES = 1_400_000
EASY_SHARE = 0.125
BATCH = 512
FOLDS = 3
# An example is a row of features, then both targets, then their weights.
_TARGETS, _WEIGHTS = slice(FEATURES, FEATURES + 2), slice(FEATURES + 2, FEATURES + 4)


def examples(scene: Scene, weights: BeatClassifierWeights) -> Samples:
    features, at = Detector(scene.rate_hz, weights).candidate_features(scene.samples)
    targets, importance = np.zeros((2, len(at), 2), np.float32)
    importance[:, BEAT], importance[:, CLEAN] = 1.0, 0.3
    targets[:, CLEAN] = scene.clean[np.clip(at // 10, 0, len(scene.clean) - 1).astype(int)]
    if len(scene.beats) and len(at):
        beat = nearest(at.astype(float), scene.beats)
        late_s = (at - scene.beats[beat]) / RATE_HZ
        best_s = np.full(len(scene.beats), np.inf)
        np.minimum.at(best_s, beat, np.abs(late_s))
        is_beat = np.abs(late_s) <= np.clip(best_s[beat], 0.06, 0.11)
        targets[:, BEAT] = is_beat
        # The tail of a wide complex is neither right nor wrong.
        importance[~is_beat & (late_s > 0) & (late_s < 0.15), BEAT] = 0
    return np.hstack([features, targets, importance])


def _parts(weights: BeatClassifierWeights) -> list[Samples]:
    return list(parts_of(weights).values())


def _forward(net: list[Samples], batch: Samples) -> tuple[list[Samples], Samples]:
    """Each layer's input, and the two probabilities."""
    layers, log_odds = dense_layers(net, batch[:, :FEATURES])
    return layers, 0.5 + 0.5 * np.tanh(0.5 * log_odds)


def _thinned(batch: Samples, weights: BeatClassifierWeights, rng: np.random.Generator) -> Samples:
    """Keep few of the examples that are already easy, and let those stand for the rest."""
    error = np.abs(_forward(_parts(weights), batch)[1] - batch[:, _TARGETS])
    kept = np.clip(np.maximum(50 * error[:, BEAT], error[:, CLEAN]), EASY_SHARE, 1)
    batch[:, _WEIGHTS] /= kept[:, None]
    return batch[rng.random(len(batch)) < kept]


def _gradients(net: list[Samples], batch: Samples) -> list[Samples]:
    """Of the weighted cross-entropy, for weights and biases in turn."""
    layers, probability = _forward(net, batch)
    error = (probability - batch[:, _TARGETS]) * batch[:, _WEIGHTS] / len(batch)
    gradients: list[Samples] = []
    for i in (2, 1, 0):
        gradients = [layers[i].T @ error, error.sum(axis=0), *gradients]
        if i:
            error = (error @ net[2 * i].T) * (layers[i] > 0)
    return gradients


def fit(weights: BeatClassifierWeights, pool: Samples, passes: int, rng: np.random.Generator) -> None:
    """Adam with weight decay and a step that falls to zero."""
    net = _parts(weights)
    means, squares = [np.zeros_like(part) for part in net], [np.zeros_like(part) for part in net]
    steps = passes * len(pool) // BATCH
    for step in range(steps):
        rate = 0.003 * min((step + 1) / 100, 1 - step / steps)
        gradients = _gradients(net, pool[rng.integers(0, len(pool), BATCH)])
        for part, gradient, mean, square in zip(net, gradients, means, squares, strict=True):
            mean += 0.1 * (gradient + 1e-12 - mean)
            square += max(0.002, 1 / (step + 1)) * (gradient**2 + 1e-14 - square)
            part -= rate * (mean / np.sqrt(square) + 0.03 * part)


def train(records: list[str]) -> BeatClassifierWeights:
    rng, scenes = np.random.default_rng(0), Scenes(records, seed=1)
    weights = BeatClassifierWeights()
    for matrix in _parts(weights)[::2]:
        matrix[:] = rng.normal(size=matrix.shape) / np.sqrt(len(matrix))
    pool = np.empty((0, FEATURES + 4), np.float32)
    for count, passes in ROUNDS:
        fresh = [_thinned(examples(scenes.draw(), weights), weights, rng) for _ in range(count)]
        pool = np.concatenate([*fresh, pool])[:MOST_EXAMPLES]
        fit(weights, pool, passes, rng)
    return weights


def cross_validate() -> None:
    """Score each record with a network that has seen nothing of it."""
    names = record_names("mitdb")
    totals = [Score(), Score()]
    for fold in range(FOLDS):
        unseen = names[fold::FOLDS]
        weights = train([name for name in names if name not in (*unseen, *NEVER_TRAINED_ON)])
        for name in unseen:
            for channel in (0, 1):
                record = read_record("mitdb", name, channel)
                peaks, _ = Detector(record.rate_hz, weights).feed(record.samples)
                totals[channel] += score(record, peaks[:, POSITION] / record.rate_hz)
    rows = [
        (f"channel {channel}", f"{t.sensitivity_pct:.2f}", f"{t.predictivity_pct:.2f}", f"{t.f1_pct:.2f}")
        for channel, t in enumerate(totals)
    ]
    print_table(("mitdb, records left out of training", "Se %", "PPV %", "F1 %"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cross-validate", action="store_true", help="print scores and save nothing")
    if parser.parse_args().cross_validate:
        cross_validate()
    else:
        weights = train([name for name in record_names("mitdb") if name not in NEVER_TRAINED_ON])
        save_weights(WEIGHTS_FILE, weights, FEATURES_VERSION)


if __name__ == "__main__":
    main()
