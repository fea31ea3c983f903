"""Each trained network against its kernel, and the versions of their features."""

import numpy as np
import pytest
from scipy.special import expit, softmax

from rtmonitor.base.compiling import kernel
from rtmonitor.beats import irregular_rhythm
from rtmonitor.beats.ecg import beat_classifier, rhythm_classifier
from rtmonitor.beats.ecg.beat_classifier import classify_candidate
from rtmonitor.beats.ecg.detector import Detector
from rtmonitor.beats.ecg.rhythm_classifier import classify_rhythm
from rtmonitor.beats.ecg.trace import BLOCK_STEPS
from rtmonitor.beats.weights import load_weights, save_weights
from rtmonitor.config.beats import LabelSettings
from rtmonitor_simulators.ecg import fibrillation
from tests.support.networks import dense_layers, parts_of, rhythm_scores
from tests.support.running import as_ecg, rhythm

ECG = as_ecg(rhythm((70, 40))).samples
ECG[30 * 250 :] = fibrillation(np.arange(len(ECG) - 30 * 250) / 250, seed=0)
RR_MS = np.concatenate([rhythm((70, 100), jitter_ms=30), np.random.default_rng(0).uniform(350, 900, 150)])


@kernel
def run_beat_classifier(candidates, weights):
    classify_candidate(candidates[0], weights[0])


@kernel
def run_rhythm_classifier(states, weights):
    classify_rhythm(states[0], weights[0])


def candidate_features():
    return Detector(250).candidate_features(ECG)[0]


def input_frames():
    return Detector(250).input_frames(ECG)[0]


def irregularity():
    features = np.empty((len(RR_MS), irregular_rhythm.FEATURES), np.float32)
    is_irregular = irregular_rhythm.IrregularityGate(LabelSettings()).feed(
        RR_MS, np.ones(len(RR_MS)), features
    )
    return features, is_irregular


def test_the_beat_classifier():
    weights, candidate, found = beat_classifier.trained_beat_classifier(), beat_classifier.Candidate(), []
    for row in (features := candidate_features()):
        candidate.features = row
        run_beat_classifier(candidate.memory, weights.memory)
        found.append((candidate.beat_log_odds, candidate.clean_log_odds))
    expected = dense_layers(list(parts_of(weights).values()), features)[1]
    assert expected[:, 0].min() < -3 and expected[:, 0].max() > 3
    np.testing.assert_allclose(found, expected, atol=1e-3)


def test_the_rhythm_classifier():
    weights, state, found = (
        rhythm_classifier.trained_rhythm_classifier(),
        rhythm_classifier.RhythmClassifier(),
        [],
    )
    for frame in (frames := input_frames()):
        state.wave = np.concatenate([state.wave[BLOCK_STEPS:], frame[:BLOCK_STEPS]])
        state.features = frame[BLOCK_STEPS:]
        run_rhythm_classifier(state.memory, weights.memory)
        found.append(state.probabilities.copy())
    expected = softmax(rhythm_scores(parts_of(weights), frames[None])[0], axis=-1)
    assert {rhythm_classifier.QRS, rhythm_classifier.VF} <= set(expected.argmax(axis=1))
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_the_irregularity_gate():
    (features, found), settings = irregularity(), LabelSettings()
    log_odds = dense_layers(
        list(parts_of(irregular_rhythm.trained_irregularity_weights()).values()), features
    )[1]
    bounded = log_odds.clip(irregular_rhythm.LEAST_SCORE, irregular_rhythm.GREATEST_SCORE)
    score, expected = irregular_rhythm.LEAST_SCORE, [False] * (irregular_rhythm.HISTORY - 1)
    for value in bounded[len(expected) :]:
        score += (value - score) / irregular_rhythm.SCORE_MEMORY_BEATS
        limit = settings.irregular_clear if expected[-1] else settings.irregular_raise
        expected.append(expit(score) >= limit)
    assert 0 < sum(expected) < len(expected) and found.tolist() == expected


@pytest.mark.parametrize(
    ("network", "features", "by_version"),
    [
        (beat_classifier, candidate_features, {1: 3308.35}),
        (rhythm_classifier, input_frames, {1: 338.613}),
        (irregular_rhythm, lambda: irregularity()[0], {1: 246.251}),
    ],
    ids=["beats", "rhythm", "irregularity"],
)
def test_a_change_of_features_needs_a_new_version_and_new_weights(network, features, by_version):
    values = np.abs(features()).mean(axis=0)
    assert values @ np.arange(1, len(values) + 1) == pytest.approx(
        by_version[network.FEATURES_VERSION], rel=1e-4
    )


def test_weights_of_another_version_are_refused(tmp_path):
    weights, path = beat_classifier.trained_beat_classifier(), tmp_path / "beat_classifier.npz"
    save_weights(path, weights, 7)
    np.testing.assert_array_equal(load_weights(path, type(weights), 7).weights_2, weights.weights_2)
    with pytest.raises(RuntimeError, match=r"version 7 .* version 8; .*training\.beat_classifier"):
        load_weights(path, type(weights), 8)
