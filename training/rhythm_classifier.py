"""Train the rhythm classifier: `python -m training.rhythm_classifier [--cross-validate]`."""

import argparse
import zlib
from typing import NamedTuple
from unittest import mock

import jax
import jax.numpy as jnp
import numpy as np
import optax

from benchmarks.alarms.emergencies import print_tables
from rtmonitor import EcgChunk
from rtmonitor.beats.ecg import rhythm_classifier as net
from rtmonitor.beats.weights import save_weights
from tests.support.emergencies import Watched, watch
from tests.support.networks import earlier, rhythm_scores

from .rhythm_labels import BLOCKS
from .simulated_examples import SimulatedExamples

SEEDS, EXAMPLES_PER_SEED = 3, 8_000
STEPS, BATCH, FOLDS = 6_000, 24, 3
WORST_BLOCK_WEIGHT = 0.05
"""One wrong block can raise an alarm, so an example's worst counts for this share of all its blocks."""
Parts = dict[str, jax.Array]
"""The network's weights and biases, by name."""


class TrainingSet(NamedTuple):
    input_frames: np.ndarray
    labels: np.ndarray
    holds_run: np.ndarray
    folds: np.ndarray
    """For each example, which folds its records are in."""


def fold_of(record: str) -> int:
    return zlib.crc32(record.encode()) % FOLDS


def draw_examples(seed: int) -> TrainingSet:
    examples, count = SimulatedExamples(seed), EXAMPLES_PER_SEED
    training_set = TrainingSet(
        np.zeros((count, BLOCKS, net.FRAME_SIZE), np.float16),
        np.ones((count, BLOCKS, net.RHYTHM_CLASSES), np.float16),
        np.zeros((count, BLOCKS), bool),
        np.zeros((count, FOLDS), bool),
    )
    for i in range(count):
        example = examples.draw_example()
        blocks = slice(len(example.at))
        training_set.input_frames[i, blocks] = example.input_frames
        training_set.labels[i, blocks] = example.labels
        training_set.holds_run[i, blocks] = example.holds_run
        training_set.folds[i, [fold_of(record) for record in example.records]] = True
    return training_set


def joined(parts: list[TrainingSet]) -> TrainingSet:
    return TrainingSet(*map(np.concatenate, zip(*parts, strict=True)))


def _loss(parts: Parts, input_frames: jax.Array, labels: jax.Array, holds_run: jax.Array) -> jax.Array:
    probabilities = jax.nn.softmax(rhythm_scores(parts, input_frames, jnp))
    # The first blocks of an example lack the past that the monitor would have.
    by_block = -jnp.log((probabilities * labels).sum(axis=-1) + 1e-5)[:, 4:].mean()
    ventricular = probabilities[..., net.VT] + probabilities[..., net.VF]
    ventricular = (ventricular + earlier(ventricular[..., None], 1, jnp)[..., 0]) / 2
    is_ruled_out = labels[..., net.VT] + labels[..., net.VF] < 0.05
    false = -jnp.log(1 + 1e-5 - (ventricular * is_ruled_out).max(axis=1))
    missed = -jnp.log(1e-5 + (ventricular * holds_run).max(axis=1)) * holds_run.any(axis=1)
    return by_block + WORST_BLOCK_WEIGHT * (false + 4 * missed).mean()


def train(training_set: TrainingSet, left_out: int | None = None) -> net.RhythmClassifierWeights:
    rng, weights = np.random.default_rng(0), np.zeros(1, net.RhythmClassifierWeights.dtype)
    for name in ("filters", "mixing", "layers", "output"):
        shape = weights[name].shape[1:]
        weights[name] = rng.normal(size=shape) * 0.7 / np.sqrt(shape[-2])
    parts = {name: jnp.asarray(weights[name][0]) for name in weights.dtype.names}
    parts["layers"], parts["layer_biases"] = list(parts["layers"]), list(parts["layer_biases"])
    rate = optax.warmup_cosine_decay_schedule(0, 0.015, 50, STEPS)
    optimiser = optax.chain(optax.clip_by_global_norm(1.0), optax.contrib.muon(rate, weight_decay=0.05))

    @jax.jit
    def improve(parts, state, *batch):
        updates, state = optimiser.update(jax.grad(_loss)(parts, *batch), state, parts)
        return optax.apply_updates(parts, updates), state

    state = optimiser.init(parts)
    allowed = (
        np.arange(len(training_set.folds))
        if left_out is None
        else np.flatnonzero(~training_set.folds[:, left_out])
    )
    for _ in range(STEPS):
        chosen = rng.choice(allowed, BATCH)
        parts, state = improve(parts, state, *(np.float32(whole[chosen]) for whole in training_set[:3]))
    for name, part in parts.items():
        weights[name] = part
    return net.RhythmClassifierWeights.over(weights)


def cross_validate(classifiers: list[net.RhythmClassifierWeights]) -> None:
    """Play each record through the whole monitor, with a classifier that has seen nothing of it."""

    def watcher(record: str, ecg: EcgChunk) -> Watched:
        with mock.patch(
            "rtmonitor.beats.ecg.detector.trained_rhythm_classifier", lambda: classifiers[fold_of(record)]
        ):
            return watch(ecg)

    print_tables(watcher)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cross-validate", action="store_true", help="print scores and save nothing")
    is_trial = parser.parse_args().cross_validate
    training_set = joined([draw_examples(seed) for seed in range(SEEDS)])
    if is_trial:
        cross_validate([train(training_set, fold) for fold in range(FOLDS)])
    else:
        save_weights(net.WEIGHTS_FILE, train(training_set), net.FEATURES_VERSION)


if __name__ == "__main__":
    main()
