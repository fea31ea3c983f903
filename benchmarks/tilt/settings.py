"""How the model's defaults are chosen, and how that choice does on a subject that it has not seen."""

import itertools

import msgspec
import numpy as np

from rtmonitor.base.arrays import Floats
from rtmonitor.config.narl import NarlSettings
from tests.support.default_indices import as_beats, known, noisy_sine
from tests.support.narl_series import run
from tests.support.tilt_subjects import DEFAULT, Subject, Trace, count_lower, groups_of, read_subjects

from ..common import print_table

GRID = {
    "laguerre_alpha": (0.01, 0.05, 0.15),
    "linear_order": (2, 3),
    "cubic_order": (1, 2),
    "linear_penalty": (1.0, 4.0, 7.0),
    "nonlinear_penalty": (0.03, 0.3, 10.0, "auto"),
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


def suits_known_systems(settings: NarlSettings) -> bool:
    """Chaos must come within these shares of its exponent, and noise and noisy sines must be negative."""

    def idle(series: Floats, mean_ms: float) -> float:
        return float(
            np.nanmedian(run(as_beats(series[:1000], mean_ms), **msgspec.structs.asdict(settings))["idle"])
        )

    limits = {"Henon": (0.75, 1.25), "logistic, r = 4": (0.5, 1.5), "Roessler, every 1.0": (0, np.inf)}
    linear = [known("white noise"), known("AR(1), 0.9"), *map(noisy_sine, np.linspace(0.2, 3.0, 29))]
    return all(
        low < idle(known(name)[0], mean_ms) / known(name)[1] < high
        for name, (low, high) in limits.items()
        for mean_ms in (450, 1100)
    ) and all(idle(series, 800) < 0 for series, _ in linear)


def describe(settings: NarlSettings) -> str:
    return ", ".join(str(getattr(settings, name)).removesuffix(".0") for name in GRID)


def main() -> None:
    subjects, rng = groups_of(read_subjects())["the six"], np.random.default_rng(0)
    candidates = [
        msgspec.structs.replace(DEFAULT, **dict(zip(GRID, values, strict=True)))
        for values in itertools.product(*GRID.values())
    ]
    tried, candidates = len(candidates), list(filter(suits_known_systems, candidates))
    print_table(
        [f"Of {tried}, these suit the known systems"], [[describe(settings)] for settings in candidates]
    )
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
    print_table(["Left out", "Chosen: alpha, P, K, penalties, memory", "Its pooled change", "Lower"], rows)


if __name__ == "__main__":
    main()
