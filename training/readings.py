"""What the reader should say of each block. A label is a row that gives each reading a credit from 0 to 1."""

from dataclasses import dataclass, field

import numpy as np

from rtmonitor.base.arrays import Bools, Floats, Samples
from rtmonitor.beats.ecg.detector import Detector
from rtmonitor.beats.ecg.glimpse import CLARITY_CLUE, FIRST_BEAT_CLUE
from rtmonitor.beats.ecg.reader import COMPLEXES, NOISE, QUIET, READINGS, RUN, WAVES, ReaderWeights
from rtmonitor.beats.ecg.trace import BLOCK_STEPS

BLOCKS = 144
"""Of every lesson."""
# A complex must be seen while its age is inside the first span, and must not be outside the second.
SURE_AGES_S, POSSIBLE_AGES_S = (0.3, 1.4), (0.0, 1.7)
# The noise's slope as a share of the QRS complex's: where a pause stops being readable, and where beats do.
QUIET_RATIOS, VISIBLE_RATIOS = (0.13, 0.3), (0.35, 1.0)
# One that sees only noise leaves the detector to itself, so that no lesson depends on an earlier training.
_NO_READER = np.zeros(1, ReaderWeights.dtype)
_NO_READER["verdict_bias"][0, NOISE] = 30


def credit(
    complexes: float = 0, run: float = 0, waves: float = 0, quiet: float = 0, noise: float = 0
) -> Floats:
    row = np.zeros(READINGS)
    row[[COMPLEXES, RUN, WAVES, QUIET, NOISE]] = complexes, run, waves, quiet, noise
    return row


ANYTHING = np.ones(READINGS)


@dataclass
class Lesson:
    """A stretch as the reader sees it, with its labels. Times are in samples."""

    samples: Floats
    rate_hz: float
    records: set[str]
    """Those that it was made from."""
    glimpses: Samples = field(init=False)
    at: Samples = field(init=False)
    credits: Floats = field(init=False)
    holds_run: Bools = field(init=False)
    """Blocks of which at least one is ventricular."""

    def __post_init__(self) -> None:
        glimpses, at = Detector(self.rate_hz, reader=_NO_READER).glimpses(np.float32(self.samples))
        self.glimpses, self.at = glimpses[-BLOCKS:], at[-BLOCKS:]
        self.credits, self.holds_run = np.ones((len(self.at), READINGS)), np.zeros(len(self.at), bool)

    def between(self, start: float, stop: float, from_s: float = 0, until_s: float = 0) -> Bools:
        return (self.at >= start + from_s * self.rate_hz) & (self.at < stop + until_s * self.rate_hz)

    def _has_beat(self, beats: Floats, ages_s: tuple[float, float]) -> Bools:
        newest, oldest = (np.searchsorted(beats, self.at - age_s * self.rate_hz) for age_s in ages_s)
        return newest > oldest

    def label_beats(self, beats: Floats, noise_ratio: Floats) -> None:
        """From the true beats, and the noise at each sample."""
        ratio = noise_ratio[np.minimum(self.at.astype(int), len(noise_ratio) - 1)]
        seen = np.tile(credit(complexes=1), (len(ratio), 1))
        seen[:, NOISE] = np.interp(ratio, VISIBLE_RATIOS, (0, 1))
        seen[:, COMPLEXES] = np.interp(ratio, (VISIBLE_RATIOS[1], 2 * VISIBLE_RATIOS[1]), (1, 0))
        absent = np.zeros_like(seen)
        absent[:, QUIET] = ratio < QUIET_RATIOS[1]
        absent[:, NOISE] = np.interp(ratio, QUIET_RATIOS, (0, 1))
        is_sure, is_possible = (
            self._has_beat(beats, ages_s)[:, None] for ages_s in (SURE_AGES_S, POSSIBLE_AGES_S)
        )
        self.credits = np.maximum(seen * is_possible, absent * ~is_sure)

    def label_rhythm(self, blocks: Bools, run: float = 0, waves: float = 0) -> None:
        """Where the heart is known to beat, but not when: only the detector says where the intervals are long."""
        found, clarity = self.glimpses[:, BLOCK_STEPS + np.array([FIRST_BEAT_CLUE, CLARITY_CLUE])].T
        has_beat = np.convolve(found, np.ones(4))[: len(found)] > 0
        self.credits[blocks] = credit(1, run, waves, quiet=1, noise=1)
        self.credits[blocks & has_beat, QUIET] = 0.1
        self.credits[blocks & has_beat, NOISE] = np.interp(clarity[blocks & has_beat], (0.2, 0.7), (1, 0.2))

    def label_episode(
        self, start: float, stop: float, inside: Floats, onset_s: float, margin_s: float = 0
    ) -> None:
        """It must be called from `onset_s` after its start. Its edges, known to `margin_s`, may go either way."""
        edges = self.between(start, stop, -margin_s, POSSIBLE_AGES_S[1] + margin_s)
        self.credits[edges] = np.maximum(
            self.credits[edges], np.maximum(inside, credit(complexes=1, noise=0.5))
        )
        self.credits[self.between(start, stop, onset_s, 0.5 - margin_s)] = inside
