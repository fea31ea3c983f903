"""The alarms when one state follows another, and on runners."""

import numpy as np

from tests.support.emergencies import VENTRICULAR, watch
from tests.support.runners import REST_S, RUN_S, RUNS, arrest_after_run, borrowed_run
from tests.support.scoring import record_names
from tests.support.sequences import ANEW_WITHIN_S, SEQUENCES, delay_s, sequence_delays_s

from ..common import print_table
from .emergencies import Rows

CALM_HOSTS = (100, 101, 103, 105, 111, 112, 113, 115, 117, 121, 122, 123, 212, 220, 230, 234)
"""Records of mitdb without a ventricular run or a rate near that of the strides."""
STRIDES_BPM = 140
OVERLAP_S = 8


def sequence_rows() -> Rows:
    for name, stages in SEQUENCES.items():
        fitting_s, any_s = np.transpose([sequence_delays_s(host, stages) for host in record_names("mitdb")])
        in_time = (fitting_s <= ANEW_WITHIN_S).sum(), (any_s <= ANEW_WITHIN_S).sum()
        yield [name, *in_time, f"{np.median(fitting_s):.1f} s"]


def stride_rows() -> Rows:
    for run in RUNS:
        trials = [watch(borrowed_run(str(host), run, seed)) for host in CALM_HOSTS for seed in (0, 1)]
        shown_bpm = np.concatenate([trial.shown_bpm[trial.beats_s > REST_S] for trial in trials])
        yield [
            run,
            f"{len(trials) * RUN_S / 3600:.1f}",
            sum(len(trial.high_s) for trial in trials),
            sum(len(trial.raised_s("signal_unreadable")) for trial in trials),
            f"{100 * np.mean(shown_bpm > STRIDES_BPM):.1f}",
        ]


def arrest_rows() -> Rows:
    for size in (0.5, 1, 2, 4, 8):
        trials = [
            arrest_after_run(run, running_s, number, size)
            for run in RUNS
            for running_s in (30, 100, 200)
            for number in range(4)
        ]
        delays_s = [
            delay_s(watch(ecg), stop_s - OVERLAP_S, VENTRICULAR) - OVERLAP_S for ecg, stop_s in trials
        ]
        yield [
            f"{size:g}",
            *(f"{np.sum(np.array(delays_s) <= limit_s)} of {len(trials)}" for limit_s in (10, 20)),
        ]


def main() -> None:
    header = ["Sequence, in each of 48 records", "Fitting alarm in 15 s", "Any bell in 15 s", "Median delay"]
    print_table(header, sequence_rows())
    header = [
        "Strides from",
        "Hours",
        "High priority",
        "`signal_unreadable`",
        "Beats with the strides' rate, %",
    ]
    print_table(header, stride_rows())
    print_table(["Fibrillation's size", "Named in 10 s", "In 20 s"], arrest_rows())


if __name__ == "__main__":
    main()
