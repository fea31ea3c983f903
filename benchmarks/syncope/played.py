"""What the benchmarks on the clinical tilts share: playing them, and folds by subject."""

from collections.abc import Iterator, Sequence

import numpy as np
from sklearn.model_selection import RepeatedStratifiedKFold

from rtmonitor.base.arrays import Ints
from tests.support.faints import Played, Record, play_tilt, records, signals_of

FOLDS, REPEATS = 5, 20
WAYS = {"Beats and pressure": False, "Pressure alone": True}


def play_all(pulses_alone: bool = False) -> list[Played]:
    return [play_tilt(record, signals_of(record, pulses_alone)) for record in records()]


def repeats_of_folds(tilts: Sequence[Record], repeats: int = REPEATS) -> Iterator[list[tuple[Ints, Ints]]]:
    """Each repeat holds every subject out once. A fold is the subjects to fit on, and those held out."""
    splitter = RepeatedStratifiedKFold(n_splits=FOLDS, n_repeats=repeats, random_state=0)
    folds = list(splitter.split(np.zeros(len(tilts)), [record.group for record in tilts]))
    for first in range(0, len(folds), FOLDS):
        yield folds[first : first + FOLDS]
