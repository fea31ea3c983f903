"""What the rhythm classifier should say of each block.

A label is a row that gives each class a weight from 0 to 1. Training rewards probability on any class with a weight,
so a label can rule some classes out and leave the others open.
"""

from dataclasses import dataclass, field

import numpy as np

from rtmonitor.base.arrays import Bools, Floats, Samples
from rtmonitor.beats.ecg.detector import Detector
from rtmonitor.beats.ecg.input_frames import CLEAN_FEATURE, FIRST_BEAT_FEATURE
from rtmonitor.beats.ecg.rhythm_classifier import (
    NOISE,
    QRS,
    QUIET,
    RHYTHM_CLASSES,
    VF,
    VT,
    RhythmClassifierWeights,
)
from rtmonitor.beats.ecg.trace import BLOCK_STEPS

BLOCKS = 144
"""The length of every example."""
# A complex must be seen while its age is inside the first span, and must not be outside the second.
SURE_AGES_S, POSSIBLE_AGES_S = (0.3, 1.4), (0.0, 1.7)
# The noise's slope as a share of the QRS complex's: where a pause stops being readable, and where beats do.
QUIET_RATIOS, VISIBLE_RATIOS = (0.13, 0.3), (0.35, 1.0)
# A classifier that sees only noise leaves the detector to itself, so that no example depends on an earlier training.
_NO_CLASSIFIER = RhythmClassifierWeights()
_NO_CLASSIFIER.output_bias[NOISE] = 30


def label(qrs: float = 0, vt: float = 0, vf: float = 0, quiet: float = 0, noise: float = 0) -> Floats:
    row = np.zeros(RHYTHM_CLASSES)
    row[[QRS, VT, VF, QUIET, NOISE]] = qrs, vt, vf, quiet, noise
    return row


ANYTHING = np.ones(RHYTHM_CLASSES)


@dataclass
class Example:
    """A stretch as the rhythm classifier sees it, with its labels. Times are in samples."""

    samples: Floats
    rate_hz: float
    records: set[str]
    """Those that it was made from."""
    input_frames: Samples = field(init=False)
    at: Samples = field(init=False)
    """Where each block ends."""
    labels: Floats = field(init=False)
    holds_run: Bools = field(init=False)
    """Blocks of which at least one is ventricular."""

    def __post_init__(self) -> None:
        input_frames, at = Detector(self.rate_hz, rhythm_weights=_NO_CLASSIFIER).input_frames(
            np.float32(self.samples)
        )
        self.input_frames, self.at = input_frames[-BLOCKS:], at[-BLOCKS:]
        self.labels, self.holds_run = np.ones((len(self.at), RHYTHM_CLASSES)), np.zeros(len(self.at), bool)

    def between(self, start: float, stop: float, from_s: float = 0, until_s: float = 0) -> Bools:
        """The blocks from `from_s` after `start` to `until_s` after `stop`."""
        return (self.at >= start + from_s * self.rate_hz) & (self.at < stop + until_s * self.rate_hz)

    def _has_beat(self, beats: Floats, ages_s: tuple[float, float]) -> Bools:
        newest, oldest = (np.searchsorted(beats, self.at - age_s * self.rate_hz) for age_s in ages_s)
        return newest > oldest

    def label_beats(self, beats: Floats, noise_ratio: Floats) -> None:
        """From the true beats, and the noise at each sample."""
        ratio = noise_ratio[np.minimum(self.at.astype(int), len(noise_ratio) - 1)]
        seen = np.tile(label(qrs=1), (len(ratio), 1))
        seen[:, NOISE] = np.interp(ratio, VISIBLE_RATIOS, (0, 1))
        seen[:, QRS] = np.interp(ratio, (VISIBLE_RATIOS[1], 2 * VISIBLE_RATIOS[1]), (1, 0))
        absent = np.zeros_like(seen)
        absent[:, QUIET] = ratio < QUIET_RATIOS[1]
        absent[:, NOISE] = np.interp(ratio, QUIET_RATIOS, (0, 1))
        is_sure, is_possible = (
            self._has_beat(beats, ages_s)[:, None] for ages_s in (SURE_AGES_S, POSSIBLE_AGES_S)
        )
        self.labels = np.maximum(seen * is_possible, absent * ~is_sure)

    def label_rhythm(self, blocks: Bools, vt: float = 0, vf: float = 0) -> None:
        """For blocks in which the heart is known to beat, but its beats are not labelled. The detector's stand in."""
        found, clarity = self.input_frames[:, BLOCK_STEPS + np.array([FIRST_BEAT_FEATURE, CLEAN_FEATURE])].T
        has_beat = np.convolve(found, np.ones(4))[: len(found)] > 0
        self.labels[blocks] = label(1, vt, vf, quiet=1, noise=1)
        self.labels[blocks & has_beat, QUIET] = 0.1
        self.labels[blocks & has_beat, NOISE] = np.interp(clarity[blocks & has_beat], (0.2, 0.7), (1, 0.2))

    def label_episode(
        self, start: float, stop: float, inside: Floats, onset_s: float, margin_s: float = 0
    ) -> None:
        """The label is `inside` from `onset_s` into the episode. Near its ends, known to `margin_s`, either will do."""
        edges = self.between(start, stop, -margin_s, POSSIBLE_AGES_S[1] + margin_s)
        self.labels[edges] = np.maximum(self.labels[edges], np.maximum(inside, label(qrs=1, noise=0.5)))
        self.labels[self.between(start, stop, onset_s, 0.5 - margin_s)] = inside
