"""Accuracy floors on the recordings of the paper, through the whole monitor."""

import numpy as np

from benchmarks.tilt import DEFAULT, Subject, count_lower
from rtmonitor.report.model_fit import ks_distance


def test_the_model_fits_and_the_idle_falls_on_tilt(data):
    subjects = [Subject(path) for path in sorted((data / "prcp").glob("*.wqrs"))]
    assert max(ks_distance(subject.beats(DEFAULT)["rescaled"]) for subject in subjects) < 0.045
    medians = np.concatenate([subject.trace().medians(subject.manoeuvres) for subject in subjects])
    assert np.isfinite(medians).all()
    assert count_lower(medians) >= 0.8 * len(medians)
