"""Baroreflex sensitivity against gains built into simulations, and against a BeatScope export's own."""

import warnings

import numpy as np

from rtmonitor import analyze
from rtmonitor.base.arrays import Floats
from rtmonitor_simulators.tilts import SUPINE_BRS_MS_PER_MMHG, UPRIGHT_BRS_MS_PER_MMHG
from tests.support.baroreflex_trials import coupled_beats, phase_of
from tests.support.data import database

from ..common import print_table

GAINS, SEEDS = (3, 6, 12, 24), 5
NOISES = ((0, 0), (0.5, 3), (1, 5), (1, 10), (2, 10))
"""On the pressure in mmHg, and on the interval in ms."""
SEGMENT_S = 300


def print_gains() -> None:
    def error(gain: float, noise: tuple[float, float]) -> str:
        trials = (coupled_beats(gain, lag, *noise, seed) for lag in (0, 1) for seed in range(SEEDS))
        errors = [100 * (phase_of(*beats)["pressure"]["brs_ms_per_mmhg"] / gain - 1) for beats in trials]
        return f"{min(errors):+z.0f} to {max(errors):+z.0f} %"

    rows = [
        ["{:g} mmHg, {:g} ms".format(*noise), *(error(gain, noise) for gain in GAINS)] for noise in NOISES
    ]
    print_table(["Noise", *(f"{gain} ms/mmHg" for gain in GAINS)], rows)


def print_tilts() -> None:
    forms = {
        "ECG and wave": "kind=ecg",
        "Intervals and table": "kind=rr&pressure=beats",
        "Wave alone": "kind=pressure",
    }
    rows = []
    for form, query in forms.items():
        found = analyze(f"sim:normal_tilt?{query}").phases["pressure_brs_ms_per_mmhg"]
        rows.append([form, *(f"{each:.1f}" for each in found[:2])])
    header = [f"Supine, gain {SUPINE_BRS_MS_PER_MMHG:g}", f"Upright, gain {UPRIGHT_BRS_MS_PER_MMHG:g}"]
    print_table(["`sim:normal_tilt`", *header], rows)


def first_two_columns(name: str) -> Floats:
    """The time of day in seconds, and the value beside it."""
    lines = (database("finger_pressure") / name).read_text().replace(",", ".").splitlines()
    cells = [line.split(";")[:2] for line in lines if line[2:3] == ":"]
    return np.array(
        [(np.array(clock.split(":"), float) @ (3600, 60, 1), float(value)) for clock, value in cells]
    )


def print_beatscope() -> None:
    clock_s, own = first_two_columns("beatscope_brs.txt").T
    time_s = clock_s - first_two_columns("beatscope_beats.txt")[0, 0]
    starts_s = range(0, int(time_s[-1]), SEGMENT_S)
    markers = [(start_s, "segment") for start_s in starts_s]
    phases = analyze(database("finger_pressure") / "beatscope_beats.txt", markers=markers).phases
    rows, pairs = [], []
    for phase in phases[phases["end_s"] - phases["start_s"] >= SEGMENT_S / 2]:
        theirs = own[(time_s >= phase["start_s"]) & (time_s < phase["end_s"])]
        ours = phase["pressure_brs_ms_per_mmhg"]
        typical = np.exp(np.log(theirs).mean())
        pairs.append((ours, typical))
        figures = f"{ours:.1f}", phase["pressure_brs_sequences"], f"{typical:.1f}", len(theirs)
        rows.append([f"{phase['start_s'] / 60:.0f}", *figures])
    print_table(
        ["From minute", "Here, ms/mmHg", "Sequences", "BeatScope's geometric mean", "Its estimates"], rows
    )
    ratios = 100 * (np.divide(*np.transpose(pairs)) - 1)
    correlation = np.corrcoef(np.transpose(pairs))[0, 1]
    print(
        f"Difference {ratios.mean():+.0f} % ({ratios.min():+.0f} to {ratios.max():+.0f}), r = {correlation:.2f}"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)  # That the beats are pulses.
    print_gains()
    print_tilts()
    print_beatscope()
