"""Accuracy, delay, signal quality and speed of the R-peak detector, beside its peers."""

import importlib.util
import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rtmonitor.base.arrays import Floats, Samples
from rtmonitor.beats.ecg.detector import Detector
from tests.support.detector_measures import (
    Run,
    clean_kept_pct,
    delays_s,
    false_silences_s,
    kept_true_pct,
    other_shape_pct,
    pauses_kept,
    read_all,
    rr_error_ms,
    total,
)
from tests.support.detector_trials import beats_in_pause, recovers
from tests.support.scoring import Record, Score, score

from ..common import best_time_s, print_table

Finder = Callable[[Samples, float], Floats]
"""From samples and their rate to the positions of the beats."""
Row = tuple[str, str]
TRIAL_STARTS_S = (400, 800, 1200)


def _peers() -> dict[str, Finder]:
    peers: dict[str, Finder] = {}
    if importlib.util.find_spec("sleepecg"):
        import sleepecg

        peers["sleepecg"] = sleepecg.detect_heartbeats
    if importlib.util.find_spec("neurokit2"):
        import neurokit2 as nk

        def neurokit(samples: Samples, rate_hz: float) -> Floats:
            cleaned = nk.ecg_clean(samples, round(rate_hz))
            return np.asarray(nk.ecg_findpeaks(cleaned, round(rate_hz))["ECG_R_Peaks"])

        peers["NeuroKit2"] = neurokit
    return peers


def _print_accuracy(sets: dict[str, list[Run]]) -> None:
    def cell(result: Score) -> str:
        return f"**{result.f1_pct:.2f}** ({result.sensitivity_pct:.2f} / {result.predictivity_pct:.2f})"

    def peer_total(find: Finder, records: list[Record]) -> Score:
        return sum((score(r, find(r.samples, r.rate_hz) / r.rate_hz) for r in records), Score())

    peers = _peers()
    rows = []
    for name, runs in sets.items():
        records = [run.record for run in runs]
        rows.append([name, cell(total(runs)), *(cell(peer_total(find, records)) for find in peers.values())])
    print_table(["F1 (Se / PPV), %", "rtmonitor", *peers], rows)


def _print_speed(records: list[Record]) -> None:
    def millions_a_second(find: Callable[[Samples, float], object], dtype: type) -> str:
        # Each is given the type that it works in.
        signals: list[Samples] = [record.samples.astype(dtype) for record in records]
        time_s = best_time_s(lambda: [find(signal, records[0].rate_hz) for signal in signals], repeats=3)
        return f"{sum(map(len, signals)) / time_s / 1e6:.1f}"

    peers = _peers()
    cells = [millions_a_second(lambda samples, rate_hz: Detector(rate_hz).feed(samples), np.float32)]
    cells += [millions_a_second(find, np.float64) for find in peers.values()]
    print_table(["Speed on mitdb", "rtmonitor", *peers], [["million samples a second", *cells]])


def _quality_rows(mitdb: list[Run], slow: list[Run], nstdb: list[Run]) -> list[Row]:
    def delay(runs: list[Run]) -> str:
        return "{:.3f} s, {:.3f} s".format(*np.percentile(delays_s(runs), (50, 99)))

    return [
        ("delay on mitdb: median, 99th percentile", delay(mitdb)),
        ("the same at 130 Hz", delay(slow)),
        ("the same on nstdb", delay(nstdb)),
        ("RR error at 130 Hz against 360 Hz, normal beats", f"{rr_error_ms(mitdb, slow):.2f} ms RMS"),
        ("nstdb: trusted beats that are true", f"{kept_true_pct(nstdb):.2f} %"),
        ("nstdb: beats of the clean stretches that are trusted", f"{clean_kept_pct(nstdb):.2f} %"),
        (
            "mitdb: beats that are trusted",
            f"{100 * np.concatenate([run.kept for run in mitdb]).mean():.2f} %",
        ),
        ("mitdb: ventricular beats with a shape under 0.5", f"{other_shape_pct(mitdb, 'V'):.1f} %"),
        ("mitdb: sinus beats with a shape under 0.5", f"{other_shape_pct(mitdb, 'NLR'):.1f} %"),
    ]


def _alarm_rows(mitdb: list[Run], nstdb: list[Run]) -> list[Row]:
    trials = [(run.record, start_s) for run in mitdb for start_s in TRIAL_STARTS_S]

    def passing(check: Callable[[Record, float], bool]) -> str:
        return f"{sum(check(*trial) for trial in trials)} of {len(trials)}"

    by_name = {run.record.name: run for run in mitdb}
    silences_s = false_silences_s(mitdb)
    return [
        ("pauses of 12 s without a beat", passing(lambda *trial: not beats_in_pause(*trial, 12))),
        ("pauses of 3 minutes without a beat", passing(lambda *trial: not beats_in_pause(*trial, 180))),
        (
            "30 s of P waves alone without a beat",
            passing(lambda *trial: not beats_in_pause(*trial, 30, True)),
        ),
        ("mitdb 232: pauses over 3 s kept whole", "{} of {}".format(*pauses_kept(by_name["232"]))),
        ("mitdb: false silences over 4 s", f"{len(silences_s)} (longest {max(silences_s, default=0):.1f} s)"),
        ("nstdb: false silences over 4 s", str(len(false_silences_s(nstdb)))),
        ("recovered 5 s after a tenfold fall", passing(lambda *trial: recovers(*trial, 0.1))),
        ("recovered 5 s after a tenfold rise", passing(lambda *trial: recovers(*trial, 10))),
    ]


def main() -> None:
    warnings.simplefilter("ignore")  # The peers' own.
    records = read_all("mitdb")
    mitdb = [Run(record) for record in records]
    slow = [Run(record.resampled(130)) for record in records]
    second = [Run(record) for record in read_all("mitdb", 1)]
    nstdb = [Run(record) for record in read_all("nstdb")]
    inverted = [Run(replace(record, samples=-record.samples)) for record in records]
    _print_accuracy(
        {
            "mitdb": mitdb,
            "mitdb at 130 Hz": slow,
            "mitdb inverted": inverted,
            "mitdb channel 1": second,
            "nstdb": nstdb,
        }
    )
    print_table(["Timing and quality", "Result"], _quality_rows(mitdb, slow, nstdb))
    print_table(["Pauses and amplitude", "Result"], _alarm_rows(mitdb, nstdb))
    _print_speed(records)


if __name__ == "__main__":
    main()
