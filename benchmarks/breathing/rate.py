"""The breathing rate from the beats, through the whole monitor, against labelled and simulated breaths.

A stretch is read by its last row, or by the median of its rates, and the warm-up counts. In the simulations the sinus
arrhythmia shrinks to 1 ms under load, and its phase wanders from the chest's.
"""

import itertools
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from unittest.mock import patch

import neurokit2 as nk
import numpy as np

from rtmonitor import RrChunk
from rtmonitor.base.heartbeat import TIME_S
from rtmonitor.beats.breathing.estimator import BreathingEstimator
from rtmonitor.beats.breathing.tracking import Tuning
from rtmonitor_simulators.battery import BREATH_S, BREATHING_S, BREATHS
from rtmonitor_simulators.heart import Tone
from rtmonitor_simulators.scenario import Scenario
from rtmonitor_simulators.scenarios import SCENARIOS
from tests.support.breathing_trials import (
    STRETCH_S,
    Labelled,
    Rates,
    ecg_of,
    intervals_of,
    labelled_records,
    rates_of,
    scores_pct,
    steady,
)

from ..common import print_table

SETS = {"bidmc": "BIDMC", "capno": "CapnoBase"}
GRID = {"memory_s": (7, 10, 14), "gain": (0.25, 0.4, 0.6), "least_belief": (0.5, 0.6, 0.7, 0.8)}
TARGET_PCT, POINT_PCT = np.array((80, 90)), np.array((2, 1))
"""Of coverage and accuracy. The first varies about twice as much between sets of records."""
SEEDS, DURATION_S, MUSCLE_UV = range(5), 300, 30
BREATH_SPREAD = 0.08


@dataclass
class Heard:
    """Stands in for the monitor's estimator, and keeps what it is told, so that other tunings can be tried."""

    blocks: list[tuple[np.ndarray, ...]] = field(default_factory=list)

    def feed(self, beats: np.ndarray, label: np.ndarray, irregular: np.ndarray) -> float:
        self.blocks.append((beats[: len(label)].copy(), label.copy(), irregular.copy()))
        return np.nan

    def remark(self) -> str:
        return ""

    @classmethod
    def of(cls, *inputs: object) -> "Heard":
        with patch("rtmonitor.monitor.rows.BreathingEstimator", return_value=(heard := cls())):
            rates_of(*inputs)
        return heard

    def rates(self, constants: dict[str, float]) -> Rates:
        tuning = Tuning()
        for name, value in constants.items():
            setattr(tuning, name, value)
        beats, label, irregular = map(np.concatenate, zip(*self.blocks, strict=True))
        return Rates(beats[:, TIME_S], BreathingEstimator(tuning).feed(beats, label, irregular))


def pooled(records: Sequence[Labelled], errors: Sequence[np.ndarray], prefix: str) -> np.ndarray:
    return np.concatenate([e for r, e in zip(records, errors, strict=True) if r.name.startswith(prefix)])


def least_margin(records: Sequence[Labelled], errors: Sequence[np.ndarray]) -> float:
    scores = [scores_pct(reading) for prefix in SETS for reading in pooled(records, errors, prefix).T]
    return float(((scores - TARGET_PCT) / POINT_PCT).min())


def cross_validated(records: list[Labelled]) -> list[np.ndarray]:
    """Each record's errors, with the constants that leave the others the widest margin over the target."""
    heard = [Heard.of(record.ecg) for record in records]
    grid = [dict(zip(GRID, values, strict=True)) for values in itertools.product(*GRID.values())]
    tried = [
        [r.errors(h.rates(constants)) for r, h in zip(records, heard, strict=True)] for constants in grid
    ]
    print("Best on all records:", grid[np.argmax([least_margin(records, errors) for errors in tried])], "\n")
    return [
        max(tried, key=lambda e: least_margin(records[:n] + records[n + 1 :], e[:n] + e[n + 1 :]))[n]
        for n in range(len(records))
    ]


def peer_rates(record: Labelled) -> Rates:
    """As NeuroKit2's example does it. It sees the whole record at once."""
    rate_hz = int(record.ecg.rate_hz)
    peaks, _ = nk.ecg_peaks(nk.ecg_clean(record.ecg.samples, rate_hz), rate_hz)
    pulse_bpm = nk.signal_rate(peaks, rate_hz, desired_length=len(peaks))
    per_min = nk.rsp_rate(nk.ecg_rsp(pulse_bpm, rate_hz), sampling_rate=rate_hz)
    return Rates(np.arange(len(per_min)) / rate_hz, per_min)


def cells(errors: np.ndarray) -> list[str]:
    return ["" if np.isnan(score) else f"{score:.1f} %" for score in scores_pct(errors)]


def labelled_rows() -> list[list[str]]:
    records = list(labelled_records())
    from_ecg = [rates_of(record.ecg) for record in records]
    methods = {
        "ECG, as shipped": from_ecg,
        "intervals alone": [rates_of(RrChunk(1000 * np.diff(time_s), time_s[1:])) for time_s, _ in from_ecg],
        "NeuroKit2's `ecg_rsp`": [peer_rates(record) for record in records],
    }
    errors = {"**ECG, cross-validated**": cross_validated(records)}
    errors |= {title: list(map(Labelled.errors, records, rates)) for title, rates in methods.items()}
    rows = []
    for (prefix, name), (title, own) in itertools.product(SETS.items(), errors.items()):
        last, median = pooled(records, own, prefix).T
        rows.append([f"{name} ({len(last)})", title, *cells(last), *cells(median)])
    return rows


def uneven(bpm: float, per_min: float, sinus_arrhythmia_ms: float, mayer_ms: float, seed: int) -> Scenario:
    """Each breath has a pace of its own."""
    time_s = np.arange(0, DURATION_S, 60 / per_min)
    paces = np.random.default_rng(seed).normal(per_min, BREATH_SPREAD * per_min, len(time_s))
    tones = (Tone(s, bpm, sinus_arrhythmia_ms, mayer_ms, pace) for s, pace in zip(time_s, paces, strict=True))
    return Scenario(DURATION_S, tuple(tones))


def row_errors(scenario: Scenario, rates: Rates, start_s: float, end_s: float) -> np.ndarray:
    """Against the true mean over the stretch before each row."""
    time_s = rates.time_s[slice(*rates.time_s.searchsorted((start_s, end_s)))]
    before_s = time_s[:, None] - np.arange(0, STRETCH_S, 0.5)
    true_per_min = np.interp(before_s, *np.array(scenario.breathing_course()).T).mean(axis=1)
    return rates.between(start_s, end_s) - true_per_min


def simulated_row(
    title: str,
    scenarios: Sequence[Scenario],
    span_s: tuple[float, float] = (STRETCH_S, np.inf),
    steps: float = 0,
) -> list[str]:
    row = [title]
    for signal in (lambda s, seed: ecg_of(s, seed, steps, MUSCLE_UV), intervals_of):
        errors = [row_errors(s, rates_of(signal(s, seed)), *span_s) for seed, s in enumerate(scenarios)]
        row += cells(np.concatenate(errors))
    return row


def simulated_rows() -> Iterator[list[str]]:
    for bpm, per_min, swing_ms, mayer_ms in (
        (60, 4.5, 110, 20),
        (60, 6, 110, 20),
        (66, 14, 40, 22),
        (100, 20, 8, 14),
        (135, 30, 2, 5),
        (160, 40, 1, 1),
        (175, 50, 1, 0.5),
        (185, 60, 1, 0.2),
        (190, 68, 1, 0.2),
        (60, 36, 5, 14),
    ):
        scenarios = [uneven(bpm, per_min, swing_ms, mayer_ms, seed) for seed in SEEDS]
        yield simulated_row(f"{per_min} a minute at {bpm} bpm", scenarios)
    ramp = Scenario(720, (Tone(60, 75, 30, 20, 14), Tone(360, 135, 2, 5, 26), Tone(720, 190, 1, 0.2, 60)))
    yield simulated_row("a ramp from 14 to 60 a minute", [ramp] * len(SEEDS))
    paced_s = BREATHING_S + STRETCH_S, BREATHING_S + BREATHS * BREATH_S
    yield simulated_row("`sim:autonomic`, paced at 6", [SCENARIOS["autonomic"]] * len(SEEDS), paced_s)
    for steps in (0.05, 0.15, 0.5):
        runs = [steady(DURATION_S, 135 + 4 * seed, 38, 1, 2) for seed in SEEDS]
        yield [
            *simulated_row(f"38 a minute, with steps of {420 * steps:.0f} µV", runs, steps=steps)[:3],
            "",
            "",
        ]


def lag_s() -> float:
    time_s, per_min = rates_of(ecg_of(Scenario(400, (Tone(0, 120, 3, 3, 14), Tone(400, 180, 1, 1, 54)))))
    return float(np.nanmedian(time_s - np.interp(per_min, (14, 54), (0, 400))))


def main() -> None:
    warnings.simplefilter("ignore")
    scores = "has a rate", "within 2"
    header = ["Set (stretches)", "Method", *(f"{by}: {s}" for by in ("Last row", "Median") for s in scores)]
    print_table(header, labelled_rows())
    header = ["Simulation", *(f"{signal}: {s}" for signal in ("ECG", "Intervals") for s in scores)]
    print_table(header, simulated_rows())
    print(f"On a steady rise, the rate lags by {lag_s():.0f} s.")


if __name__ == "__main__":
    main()
