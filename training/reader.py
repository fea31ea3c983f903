"""Train the reader of the trace: `python -m training.reader [--cross-validate]`. It needs the `training` extra."""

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
from rtmonitor.base.arrays import Records
from rtmonitor.beats.ecg import reader as net
from rtmonitor.beats.ecg.trace import BLOCK_STEPS
from tests.support.emergencies import Watched, watch

from .lessons import Lessons
from .readings import BLOCKS

TERMS, LESSONS, STEPS, BATCH, FOLDS = 3, 8_000, 6_000, 24, 3
"""Each term draws so many lessons, from a seed of its own."""
WORST_BLOCK_WEIGHT = 0.05
"""One wrong block can raise an alarm, so a lesson's worst counts for this share of all its blocks."""
Parts = dict[str, jax.Array]


class Course(NamedTuple):
    glimpses: np.ndarray
    credits: np.ndarray
    holds_run: np.ndarray
    folds: np.ndarray
    """For each lesson, which folds its records are in."""


def fold_of(record: str) -> int:
    return zlib.crc32(record.encode()) % FOLDS


def draw_term(seed: int, count: int = LESSONS) -> Course:
    lessons = Lessons(seed)
    course = Course(
        np.zeros((count, BLOCKS, net.GLIMPSE), np.float16),
        np.ones((count, BLOCKS, net.READINGS), np.float16),
        np.zeros((count, BLOCKS), bool),
        np.zeros((count, FOLDS), bool),
    )
    for i in range(count):
        lesson = lessons.draw_lesson()
        for whole, part in zip(course, (lesson.glimpses, lesson.credits, lesson.holds_run), strict=False):
            whole[i, : len(part)] = part
        course.folds[i, [fold_of(record) for record in lesson.records]] = True
    return course


def joined(terms: list[Course]) -> Course:
    return Course(*map(np.concatenate, zip(*terms, strict=True)))


def _earlier(values: jax.Array, blocks: int) -> jax.Array:
    return jnp.pad(values, ((0, 0), (blocks, 0), (0, 0)))[:, : values.shape[1]]


def log_chances(parts: Parts, glimpses: jax.Array) -> jax.Array:
    """What `rtmonitor.beats.ecg.reader.read` computes, for whole lessons at once."""
    wave, clues = glimpses[..., :BLOCK_STEPS], glimpses[..., BLOCK_STEPS:]
    wave = jnp.concatenate([_earlier(wave, 1), wave], axis=-1)
    starts = range(net.FRAME_STEPS, BLOCK_STEPS + 1, net.FRAME_STEPS)
    shifted = [jnp.pad(parts["filters"], ((start, BLOCK_STEPS - start), (0, 0))) for start in starts]
    frames = sum(jnp.abs(wave @ jnp.hstack(shifted[attempt::2])) for attempt in (0, 1))
    state = jax.nn.relu(jnp.concatenate([frames, clues], axis=-1) @ parts["mixing"] + parts["mixing_bias"])
    for layer in range(net.LAYERS):
        seen = jnp.concatenate([_earlier(state, back << layer) for back in range(net.REACH)], axis=-1)
        state += jax.nn.relu(seen @ parts["layers"][layer] + parts["layer_biases"][layer])
    return jax.nn.log_softmax(state @ parts["verdict"] + parts["verdict_bias"])


def _loss(parts: Parts, glimpses: jax.Array, credits: jax.Array, holds_run: jax.Array) -> jax.Array:
    chances = jnp.exp(log_chances(parts, glimpses))
    # The first blocks of a lesson lack the past that the monitor would have.
    by_block = -jnp.log((chances * credits).sum(axis=-1) + 1e-5)[:, 4:].mean()
    ventricular = chances[..., net.RUN] + chances[..., net.WAVES]
    ventricular = (ventricular + _earlier(ventricular[..., None], 1)[..., 0]) / 2
    is_ruled_out = credits[..., net.RUN] + credits[..., net.WAVES] < 0.05
    false = -jnp.log(1 + 1e-5 - (ventricular * is_ruled_out).max(axis=1))
    missed = -jnp.log(1e-5 + (ventricular * holds_run).max(axis=1)) * holds_run.any(axis=1)
    return by_block + WORST_BLOCK_WEIGHT * (false + 4 * missed).mean()


def train(course: Course, left_out: int | None = None, steps: int = STEPS) -> Records:
    rng, weights = np.random.default_rng(0), np.zeros(1, net.ReaderWeights.dtype)
    for name in ("filters", "mixing", "layers", "verdict"):
        shape = weights[name].shape[1:]
        weights[name] = rng.normal(size=shape) * 0.7 / np.sqrt(shape[-2])
    parts = {name: jnp.asarray(weights[name][0]) for name in weights.dtype.names}
    parts["layers"], parts["layer_biases"] = list(parts["layers"]), list(parts["layer_biases"])
    rate = optax.warmup_cosine_decay_schedule(0, 0.015, 50, steps)
    optimiser = optax.chain(optax.clip_by_global_norm(1.0), optax.contrib.muon(rate, weight_decay=0.05))

    @jax.jit
    def improve(parts, state, *batch):
        updates, state = optimiser.update(jax.grad(_loss)(parts, *batch), state, parts)
        return optax.apply_updates(parts, updates), state

    state = optimiser.init(parts)
    allowed = np.arange(len(course.folds)) if left_out is None else np.flatnonzero(~course.folds[:, left_out])
    for _ in range(steps):
        chosen = rng.choice(allowed, BATCH)
        parts, state = improve(parts, state, *(np.float32(whole[chosen]) for whole in course[:3]))
    for name, part in parts.items():
        weights[name] = part
    return weights


def cross_validate(readers: list[Records]) -> None:
    """Play each record through the whole monitor, with a reader that has seen nothing of it."""

    def watcher(record: str, ecg: EcgChunk) -> Watched:
        with mock.patch("rtmonitor.beats.ecg.detector.trained_reader", lambda: readers[fold_of(record)]):
            return watch(ecg)

    print_tables(watcher)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cross-validate", action="store_true", help="print scores and save nothing")
    is_trial = parser.parse_args().cross_validate
    course = joined([draw_term(seed) for seed in range(TERMS)])
    if is_trial:
        cross_validate([train(course, fold) for fold in range(FOLDS)])
    else:
        np.save(net.READER_FILE, train(course).view("<f4"))


if __name__ == "__main__":
    main()
