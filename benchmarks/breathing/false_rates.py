"""What the beats give for a breathing rate where they hold none, or where nobody knows the true one."""

from collections.abc import Iterable, Iterator

import numpy as np
import wfdb

from rtmonitor import EcgChunk, RrChunk
from rtmonitor.base.heartbeat import RR_MS
from rtmonitor.base.signals import sum_intervals
from rtmonitor_simulators.heart import Tone
from rtmonitor_simulators.scenario import Scenario
from tests.support.actes import load_tests
from tests.support.beat_series import quantised, records
from tests.support.breathing_trials import STRETCH_S, ecg_of, intervals_of, labelled_records, rates_of, steady
from tests.support.data import database
from tests.support.running import play

from ..common import print_table
from .rate import Heard

HEARTS = ((55, 30), (66, 22), (80, 30), (100, 14), (140, 4), (180, 1))
"""The rate in bpm, and the Mayer wave in ms."""
DURATION_S, HELD_FROM_S = 1200, 100
HARD_BPM = 150


def given_pct(per_min: np.ndarray) -> str:
    return f"{100 * np.mean(~np.isnan(per_min)):.1f} %"


def settled(chunks: Iterable[object]) -> np.ndarray:
    return np.concatenate([rates_of(chunk).between(STRETCH_S) for chunk in chunks])


def in_fibrillation() -> Iterator[np.ndarray]:
    for record in records("afdb"):
        rr_ms = record.rr_ms[1:]
        time_s, per_min = rates_of(RrChunk(rr_ms))
        yield per_min[record.fibrillation[1:][sum_intervals(0, rr_ms).searchsorted(time_s - 0.01)]]


def shuffled(rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Real noise, as the features share it, without its order."""
    for record in labelled_records():
        beats, label, irregular = map(np.concatenate, zip(*Heard.of(record.ecg).blocks, strict=True))
        order = rng.permutation(len(beats))
        beats[:, RR_MS:] = beats[order, RR_MS:]
        yield Heard([(beats, label[order], irregular)]).rates({}).between(STRETCH_S)


def breathless_rows() -> Iterator[tuple[str, str]]:
    held = [steady(DURATION_S, bpm, 0, mayer_ms=mayer_ms) for bpm, mayer_ms in HEARTS]
    rng = np.random.default_rng(0)
    beats = [np.full(DURATION_S * bpm // 60, 60000 / bpm) for bpm, _ in HEARTS]
    for title, chunks in {
        "an ECG with only a Mayer wave": [ecg_of(s, seed) for seed, s in enumerate(held)],
        "the same, with noise of 60 µV": [ecg_of(s, seed, noise_uv=60) for seed, s in enumerate(held)],
        "steps of 60 µV, at 140 and 180 bpm": [ecg_of(s, steps=1 / 7) for s in held[-2:]],
        "the same steps, 162 a minute, at 55 to 100 bpm": [ecg_of(s, steps=1 / 7) for s in held[:-2]],
        "intervals with only a Mayer wave": [intervals_of(s, seed) for seed, s in enumerate(held)],
        "intervals with only white noise": [RrChunk(rng.normal(rr_ms, 0.01 * rr_ms)) for rr_ms in beats],
        "a paced heart's intervals, timed at 128 Hz": [RrChunk(quantised(rr_ms, 128)) for rr_ms in beats],
    }.items():
        yield title, given_pct(settled(chunks))
    yield "the labelled ECGs, with their beats shuffled", given_pct(np.concatenate(list(shuffled(rng))))
    yield "afdb's intervals in atrial fibrillation", given_pct(np.concatenate(list(in_fibrillation())))


def lingering_s() -> list[float]:
    """How long the rate outlasts the last breath."""
    apnoea = Scenario(200, (Tone(HELD_FROM_S - 1, 66, 40, 22, 14), Tone(HELD_FROM_S, 66, 0, 22, 0)))
    found = (rates_of(ecg_of(apnoea, seed)) for seed in range(20))
    return [time_s[(time_s > HELD_FROM_S) & np.isnan(per_min)][0] - HELD_FROM_S for time_s, per_min in found]


def spread_row(title: str, per_min: np.ndarray) -> list[str]:
    given = per_min[~np.isnan(per_min)]
    spread = "{:.0f}, {:.0f}, {:.0f}".format(*np.percentile(given, (5, 50, 95))) if len(given) else ""
    return [title, given_pct(per_min), spread, f"{100 * np.mean(per_min < 12):.1f} %"]


def unlabelled_rows() -> Iterator[list[str]]:
    tests = [play([RrChunk(test.rr_ms)]).beats for test in load_tests()]
    bpm, per_min = (
        np.concatenate([beats[name] for beats in tests]) for name in ("hr_bpm", "breathing_per_min")
    )
    yield spread_row(f"actes, intervals, under {HARD_BPM} bpm", per_min[bpm < HARD_BPM])
    yield spread_row(f"actes, intervals, from {HARD_BPM} bpm", per_min[bpm >= HARD_BPM])
    runs = [*sorted(database("wearable").glob("shirt_run*.hea")), database("motion") / "shirt_run_4.hea"]
    ecgs = (wfdb.rdrecord(str(path.with_suffix(""))) for path in runs)
    yield spread_row("four runs in an ECG shirt", settled(EcgChunk(r.p_signal[:, 0], r.fs, 0) for r in ecgs))


def main() -> None:
    print_table(["No breathing in the signal", "Rows with a rate"], breathless_rows())
    late_s = lingering_s()
    print(f"A rate outlasts the last breath by {np.median(late_s):.0f} s, and at most {max(late_s):.0f} s.\n")
    print_table(
        ["No reference", "Rows with a rate", "5th, 50th, 95th centile", "Rows under 12"], unlabelled_rows()
    )


if __name__ == "__main__":
    main()
