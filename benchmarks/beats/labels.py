"""Beat labels and correction against labelled databases, known faults and NeuroKit2; and what they cost.

A fault is a removed beat, or a false one at 10 to 90 % of an interval, in 200 sinus beats. It counts as mended if it
gets the right label, and the beats are back within a tenth of an interval of their true times.
"""

import warnings

import numpy as np

from rtmonitor.base.arrays import Bools, Floats
from rtmonitor.base.events import Label
from rtmonitor.beats.ecg.results import POSITION, QUALITY, SHAPE
from rtmonitor.beats.irregular_rhythm import IrregularityGate
from rtmonitor.beats.labels import Labeller
from rtmonitor.config.beats import HrvSettings, LabelSettings
from rtmonitor.indices.dfa import Dfa
from rtmonitor.indices.hrv import TimeDomain
from tests.support import scoring
from tests.support.beat_series import Record, physiology, quantised, records
from tests.support.detector_trials import detect
from tests.support.label_measures import (
    changed_pct,
    clean_stretches,
    corruption_errors,
    count,
    flag_by_intervals,
    is_scored,
    label,
    mended_share,
)

from ..common import best_time_s, print_table


def flag_by_ecg(record: Record) -> Bools:
    """The detector's own beats, quality and shapes. A labelled beat that it missed counts as flagged."""
    ecg = scoring.read_record("mitdb", record.name)
    peaks, _ = detect(ecg.samples, ecg.rate_hz)
    time_s = peaks[:, POSITION] / ecg.rate_hz
    labels = label(
        1000 * np.diff(time_s, prepend=np.nan), peaks[:, QUALITY].copy(), peaks[:, SHAPE].copy()
    ).label
    closest = scoring.nearest(ecg.beats_s, time_s)
    return (labels[closest] != Label.NORMAL) | (np.abs(time_s[closest] - ecg.beats_s) > 0.15)


def flag_by_neurokit(record: Record) -> Bools:
    import neurokit2

    peaks_ms = np.round(np.cumsum(np.nan_to_num(record.rr_ms))).astype(int)
    with warnings.catch_warnings(action="ignore"):
        found, _ = neurokit2.signal_fixpeaks(peaks_ms, sampling_rate=1000, iterative=False, method="Kubios")
    is_flagged = np.zeros(len(peaks_ms), bool)
    for kind in ("ectopic", "missed", "extra", "longshort"):
        is_flagged[np.array(found[kind], int)] = True
    return is_flagged


def print_ectopic(held_out: dict[str, list[Record]]) -> None:
    scored = {name: list(filter(is_scored, held_out[name])) for name in ("mitdb", "nsr2db", "chf2db", "ltdb")}
    # These two hold long junctional and ventricular rhythms that start without an early beat.
    scored["mitdb without 124 and 234"] = [r for r in scored["mitdb"] if r.name not in ("124", "234")]
    runs = [
        ("mitdb", "intervals", flag_by_intervals),
        ("mitdb", "NeuroKit2, intervals", flag_by_neurokit),
        ("mitdb without 124 and 234", "intervals", flag_by_intervals),
        ("mitdb", "ECG", flag_by_ecg),
        *((name, "intervals", flag_by_intervals) for name in ("nsr2db", "chf2db", "ltdb")),
    ]
    rows = []
    for name, method, flag in runs:
        counts = count(scored[name], flag)
        figures = f"{counts.ectopic:,}", f"{counts.sensitivity_pct:.1f}", f"{counts.specificity_pct:.2f}"
        rows.append([f"{name} ({len(scored[name])})", method, *figures])
    print_table(["Records", "From", "Ectopic beats", "Se %", "Sp %"], rows)


def print_faults(held_out: dict[str, list[Record]]) -> None:
    rows, stretches = [], []
    for name in ("mitdb", "nsr2db", "prcp", "actes"):
        short = list(clean_stretches(held_out[name], 200, 20))
        shares = (f"{100 * mended_share(short, fault):.1f}" for fault in ("missed", "extra"))
        rows.append([name, len(short), *shares, f"{changed_pct(short):.2f}"])
        stretches += clean_stretches(held_out[name], 1000, 5)
    print_table(
        ["Records", "Stretches", "Missed mended %", "Extra mended %", "Changed without a fault %"], rows
    )

    errors = corruption_errors(stretches)
    limits = {"PFD over 256 beats": 0.01, "`rmssd_ms`, %": 3, "RMSSD of `nn_ms`, %": 3}
    rows = []
    for (name, limit), by_reference in zip(limits.items(), errors.T, strict=True):
        shares = (f"{100 * np.mean(np.abs(error) <= limit):.1f}" for error in by_reference)
        rows.append([name, f"{by_reference[0].mean():+.2g}", limit, *shares])
    header = [
        f"{len(errors)} stretches",
        "Mean error",
        "Limit",
        "Within it %",
        "Against the fault-free run %",
    ]
    print_table(header, rows)


def print_physiology() -> None:
    subjects = [physiology(seed) for seed in range(1000, 1100)]
    print_table(
        ["Simulated, 100 subjects", "Changed %", "Changed %, timed at 128 Hz"],
        [
            [
                name,
                f"{changed_pct(subject[name] for subject in subjects):.3f}",
                f"{changed_pct(quantised(subject[name], 128) for subject in subjects):.3f}",
            ]
            for name in subjects[0]
        ],
    )


def print_speed(days: dict[str, Floats]) -> None:
    def costs_us(rr_ms: Floats) -> list[str]:
        ones, (*_, nn_ms, flags) = np.ones(len(rr_ms)), label(rr_ms)
        stages = [
            lambda: Labeller(LabelSettings()).feed(rr_ms, ones, ones),
            lambda: IrregularityGate(LabelSettings()).feed(rr_ms, ones),
            lambda: TimeDomain(HrvSettings()).update(nn_ms, flags),
            lambda: Dfa(HrvSettings()).update(nn_ms, flags),
        ]
        return [f"{1e6 * best_time_s(stage) / len(rr_ms):.2f}" for stage in stages]

    header = ["Microseconds a beat", "Labels", "Gate", "RMSSD and SDNN", "DFA alpha 1"]
    print_table(header, [[name, *costs_us(rr_ms)] for name, rr_ms in days.items()])


def main() -> None:
    held_out = {name: list(records(name)) for name in ("mitdb", "ltdb", "prcp", "actes")}
    # The constants were fitted on the odd-numbered records of these two, and on one subject of prcp.
    held_out |= {name: list(records(name))[1::2] for name in ("nsr2db", "chf2db")}
    held_out["prcp"] = [record for record in held_out["prcp"] if record.name != "12734"]
    print_ectopic(held_out)
    print_faults(held_out)
    print_physiology()
    most_irregular = max(records("afdb"), key=lambda record: record.fibrillation.mean())
    print_speed({"sinus rhythm": held_out["nsr2db"][0].rr_ms, "atrial fibrillation": most_irregular.rr_ms})


if __name__ == "__main__":
    main()
