"""Accuracy floors on the recordings of the paper, through the whole monitor."""

import numpy as np

from rtmonitor.outputs.report.model_fit import ks_distance
from tests.support.tilt_subjects import DEFAULT, count_lower, read_subjects


def test_the_model_fits_and_the_idle_falls_on_tilt(data):
    subjects = read_subjects()
    assert max(ks_distance(subject.beats(DEFAULT)["rescaled"]) for subject in subjects) < 0.04
    medians = np.concatenate([subject.trace().medians(subject.manoeuvres) for subject in subjects])
    assert np.isfinite(medians).all()
    assert count_lower(medians) >= 0.8 * len(medians)
    assert np.diff(medians).mean() < -0.15
