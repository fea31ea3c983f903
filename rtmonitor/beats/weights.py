"""A network's trained weights as a file, which names the version of the features that they were trained on.

Apart from the cache of compiled kernels, these are the only files that the core reads.
"""

from pathlib import Path
from typing import TypeVar

import numpy as np

from ..base.records import Record

Weights = TypeVar("Weights", bound=Record)


def save_weights(path: Path, weights: Record, features_version: int) -> None:
    arrays = {name: getattr(weights, name) for name in weights.dtype.names or ()}
    np.savez(path, features_version=features_version, **arrays)


def load_weights(path: Path, kind: type[Weights], features_version: int) -> Weights:
    """Refuses weights that were trained on other features, since they would run and give nonsense."""
    weights = kind()
    with np.load(path) as stored:
        if (trained_on := stored["features_version"]) != features_version:
            raise RuntimeError(
                f"{path.name} was trained on version {trained_on} of its features, and the code computes "
                f"version {features_version}; train it again with `python -m training.{path.stem}`"
            )
        for name in kind.dtype.names or ():
            setattr(weights, name, stored[name])
    return weights
