"""How the model's defaults are chosen, and how that choice does on a subject that it has not seen."""

import itertools

import msgspec
import numpy as np

from rtmonitor.arrays import Floats
from rtmonitor.config.narl import NarlSettings

from .common import print_table
from .tilt import DEFAULT, Subject, Trace, count_lower, read_subjects

GRID = {
    "laguerre_alpha": (0.01, 0.05, 0.15),
    "linear_order": (1, 2, 3),
    "quadratic_order": (1, 2),
    "cubic_order": (1, 2),
    "lags": (3, 4),
    "nonlinear_penalty": (1.0, 3.0, 10.0),
    "memory_s": (30.0, 60.0),
}
RECORDED, NORMALISED, VARIANCE_ONLY = range(3)
VARIANCE_DRAWS = 3
# Settings are refused if rate and variance alone give more than this share of the IDLE's fall.
MOST_FROM_VARIANCE = 0.15


def choose(changes: Floats) -> int:
    """The most subjects lower, then the most manoeuvres, as recorded and normalised, then the steadiest fall.

    The axes are setting, series, subject and manoeuvre; the last entry of the last is the pooled change.
    """
    pooled, single = changes[..., -1], changes[..., :-1]
    recorded = single[:, RECORDED].reshape(len(changes), -1)
    from_variance = np.nanmean(single[:, VARIANCE_ONLY:], axis=(1, 2, 3)) / np.nanmean(recorded, axis=1)
    subjects = np.sum(pooled[:, :VARIANCE_ONLY] < 0, axis=(1, 2))
    falls = np.sum(single[:, :VARIANCE_ONLY] < 0, axis=(1, 2, 3))
    effect = np.nanmean(recorded, axis=1) / np.nanstd(recorded, axis=1)
    return int(np.lexsort((effect, -falls, -subjects, np.abs(from_variance) > MOST_FROM_VARIANCE))[0])


def changes_with(subject: Subject, nn_ms: Floats, settings: NarlSettings) -> Floats:
    trace = Trace(subject.series.time_s, subject.series.idle(nn_ms, settings))
    return np.diff([*trace.medians(subject.manoeuvres), trace.pooled(subject.manoeuvres)])[:, 0]


def changes_of(subject: Subject, candidates: list[NarlSettings], rng: np.random.Generator) -> Floats:
    series = subject.series
    copies = [series.nn_ms, series.normalised(), *(series.variance_only(rng) for _ in range(VARIANCE_DRAWS))]
    return np.array([[changes_with(subject, copy, settings) for copy in copies] for settings in candidates])


def describe(settings: NarlSettings) -> str:
    return ", ".join(f"{getattr(settings, name):g}" for name in GRID)


def main() -> None:
    subjects, rng = read_subjects(), np.random.default_rng(0)
    candidates = [
        msgspec.structs.replace(DEFAULT, **dict(zip(GRID, values, strict=True)))
        for values in itertools.product(*GRID.values())
    ]
    changes = np.stack([changes_of(subject, candidates, rng) for subject in subjects], axis=2)
    rows = []
    for place, subject in enumerate(subjects):
        chosen = candidates[choose(np.delete(changes, place, axis=2))]
        unseen = subject.trace(chosen)
        lower = count_lower(unseen.medians(subject.manoeuvres))
        rest, tilt = unseen.pooled(subject.manoeuvres)
        rows.append(
            [subject.name, describe(chosen), f"{tilt - rest:+.3f}", f"{lower} of {len(subject.manoeuvres)}"]
        )
    rows.append(["none", describe(candidates[choose(changes)]), "", ""])
    print_table(
        ["Left out", "Chosen: alpha, P, Q, K, M, penalty, memory", "Its pooled change", "Lower"], rows
    )


if __name__ == "__main__":
    main()
