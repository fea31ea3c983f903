"""Radojicic's verdicts on ltdb, and Pavlov's change from rest to load on the graded tests of actes."""

import numpy as np
from scipy.stats import wilcoxon

from rtmonitor.base.arrays import Floats
from rtmonitor.base.events import Beats
from rtmonitor.base.signals import RrChunk
from rtmonitor.chaos.pavlov import FIGURES, steady_figures
from rtmonitor.chaos.stationarity import stationarity
from rtmonitor.chaos.study import study_intervals
from rtmonitor.config.chaos import ChaosSettings
from rtmonitor.config.settings import Config
from rtmonitor.monitor.pipeline import Monitor
from rtmonitor.monitor.segments import joined
from rtmonitor.runtime.chaos_study import choose_stretch
from rtmonitor.sources.replay import read_beats
from tests.support.actes import load_tests
from tests.support.data import database

from ..common import print_table

SUBJECTS = (
    ("alpha", "14046", "chaotic"),
    ("gamma", "14149", "stochastic"),
    ("delta", "14157", "chaotic"),
    ("eta", "14172", "chaotic"),
    ("theta", "14184", "mixed"),
    ("ksi", "15814", "chaotic"),
)


def verdicts() -> None:
    config = Config(chaos=ChaosSettings(series="heart-rate"))
    rows = []
    for subject, record, paper in SUBJECTS:
        beats = read_beats(str(database("ltdb") / f"{record}.atr"), config)
        for corrected in False, True:
            study = study_intervals(choose_stretch(beats, corrected)[1], config)
            plateau, test = study.correlation_dimension.plateau, study.surrogate_tests["iaaft"]
            rows.append(
                [
                    f"{subject}, {record}",
                    paper,
                    "corrected" if corrected else "kept",
                    study.verdict.name,
                    f"{study.delay}, {study.dimension}",
                    f"{study.false_neighbours.share.min():.1%}",
                    f"{plateau:.2f}" if plateau else "none",
                    f"{test.correlation_dimension.p_value:.3f}, {test.prediction_error.p_value:.3f}",
                    f"{study.exponent_bits_per_sample[study.dimension - 1]:.3f}",
                    f"{study.surrogate_exponent_bits_per_sample[study.dimension - 1]:.3f}",
                ]
            )
    header = ["Subject", "Paper", "Ectopic beats", "Verdict", "Delay, dimension", "Fewest false neighbours"]
    print_table([*header, "Plateau", "p: dimension, prediction", "Exponent", "A surrogate's"], rows)


def blocks_of(rr_ms: Floats) -> list[Beats]:
    monitor = Monitor()
    return [e for e in (*monitor.feed(RrChunk(rr_ms)), *monitor.finish()) if isinstance(e, Beats)]


def exercise_drift() -> None:
    found = [stationarity(joined([b.nn for b in blocks_of(test.rr_ms)]).nn_ms) for test in load_tests()]
    row = [
        len(found),
        sum(not each.is_steady for each in found),
        f"{min(each.drift_share for each in found):.2f}",
    ]
    print_table(["Whole exercise tests", "Not stationary", "Least share of drift"], [row])


def rest_to_load() -> None:
    pairs = []
    for test in load_tests():
        blocks = blocks_of(test.rr_ms)
        time_s, nn_ms = (np.concatenate([block[name] for block in blocks]) for name in ("time_s", "nn_ms"))
        phases = time_s < test.load_s, (time_s >= test.load_s) & (time_s <= test.recovery_s)
        pairs.append([steady_figures(nn_ms[phase][-2000:]) for phase in phases])
    rows = []
    for name in ("beats", *FIGURES):
        values = np.array([[phase[name] for phase in pair] for pair in pairs], float)
        rest, load = values[np.isfinite(values).all(axis=1)].T
        medians = (f"{np.median(phase):.3g}" for phase in (rest, load))
        rows.append(
            [f"`{name}`", len(rest), *medians, np.sum(load < rest), f"{wilcoxon(rest, load).pvalue:.0e}"]
        )
    print_table(["Figure", "Subjects", "Median at rest", "Under load", "Fell in", "Signed-rank p"], rows)
    rest, load = (sum(phase["comparable"] for phase in phases) for phases in zip(*pairs, strict=True))
    both = sum(all(phase["comparable"] for phase in pair) for pair in pairs)
    print(f"Of {len(pairs)} tests, marked comparable: {rest} at rest, {load} under load, {both} in both.\n")


if __name__ == "__main__":
    exercise_drift()
    rest_to_load()
    verdicts()
