"""Beat labels and correction against labelled databases, known faults and NeuroKit2; and what they cost."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rtmonitor.arrays import Bools, Bytes, Floats, Ints
from rtmonitor.beats.ecg.detector import POSITION, QUALITY, SHAPE, Detector
from rtmonitor.beats.labels import Labelled, Labeller
from rtmonitor.beats.rhythm import RhythmGate
from rtmonitor.config.beats import HrvSettings, LabelSettings
from rtmonitor.events import Label
from rtmonitor.indices.dfa import Dfa
from rtmonitor.indices.hrv import TimeDomain
from rtmonitor.indices.pfd import pfd

from . import scoring
from .beat_series import Record, physiology, quantised, records
from .common import best_time_s, print_table

ECTOPIC_SYMBOLS = list("AaJSV")
SINUS_SYMBOLS = list("NLR")
FAULTS = ("missed", "extra", "ectopic")
PFD_BEATS = 256
WARM_UP_BEATS = 30


class Counts(NamedTuple):
    found: int
    ectopic: int
    false: int
    others: int

    @property
    def sensitivity_pct(self) -> float:
        return 100 * self.found / self.ectopic

    @property
    def specificity_pct(self) -> float:
        return 100 - 100 * self.false / self.others


def label(rr_ms: Floats, quality: Floats | None = None, shape: Floats | None = None) -> Labelled:
    labeller = Labeller(LabelSettings())
    quality = np.ones(len(rr_ms)) if quality is None else quality
    shape = np.full(len(rr_ms), np.nan) if shape is None else shape
    parts = labeller.feed(rr_ms, quality, shape), labeller.flush()
    return Labelled(*map(np.concatenate, zip(*parts, strict=True)))


def is_scored(record: Record) -> bool:
    """No fibrillation or flutter, at most 10 % ectopic beats, and at most 1 % of other kinds."""
    ectopic, sinus = (np.isin(record.symbol, symbols).mean() for symbols in (ECTOPIC_SYMBOLS, SINUS_SYMBOLS))
    return not (record.fibrillation | record.flutter).any() and ectopic <= 0.1 and ectopic + sinus >= 0.99


def count(labelled: Iterable[Record], flag: Callable[[Record], Bools]) -> Counts:
    """An ectopic beat is found if it or the next is flagged. Specificity counts all other beats."""
    totals = np.zeros(4, int)
    for record in labelled:
        is_flagged, is_ectopic = flag(record), np.isin(record.symbol, ECTOPIC_SYMBOLS)
        is_found = is_ectopic & (is_flagged | np.append(is_flagged[1:], False))
        is_other = ~is_ectopic & ~np.append(False, is_ectopic[:-1])
        totals += is_found.sum(), is_ectopic.sum(), (is_flagged & is_other).sum(), is_other.sum()
    return Counts(*totals.tolist())


def flag_by_intervals(record: Record) -> Bools:
    return label(record.rr_ms).label != Label.NORMAL


def flag_by_ecg(record: Record) -> Bools:
    """The detector's own beats, quality and shapes. A labelled beat that it missed counts as flagged."""
    ecg = scoring.read_record("mitdb", record.name)
    detector = Detector(ecg.rate_hz)
    peaks = np.concatenate([detector.feed(ecg.samples.astype(np.float32))[0], detector.interrupt()[0]])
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


def clean_stretches(labelled: Iterable[Record], beats: int, most_per_record: int) -> Iterator[Floats]:
    """Stretches of beats labelled as sinus. A jump of over 30 % marks a fault that the labels leave out."""
    for record in labelled:
        clean = []
        for start in range(1, len(record.rr_ms) - beats, beats):
            rr_ms = record.rr_ms[start : start + beats]
            is_sinus = np.isin(record.symbol[start : start + beats], SINUS_SYMBOLS).all()
            if is_sinus and (np.abs(np.diff(np.log(rr_ms))) < np.log(1.3)).all():
                clean.append(rr_ms)
        yield from clean[:: -(-len(clean) // most_per_record) or 1]


def corrupt(rr_ms: Floats, at: int, fault: str, rng: np.random.Generator) -> Floats:
    """The series with the beat that ends interval `at` missed, preceded by a false one, or early."""
    first_ms, second_ms = rr_ms[at], rr_ms[at + 1]
    if fault == "missed":
        middle = [first_ms + second_ms]
    elif fault == "extra":
        part_ms = rng.uniform(0.1, 0.9) * first_ms
        middle = [part_ms, first_ms - part_ms, second_ms]
    else:
        early_ms = rng.uniform(0.5, 0.85) * first_ms
        middle = [early_ms, first_ms + second_ms - early_ms]
    return np.concatenate([rr_ms[:at], middle, rr_ms[at + 2 :]])


def mended_share(stretches: Sequence[Floats], fault: str, trials: int = 5) -> float:
    """Found: the right label on the right row. Mended: every beat back within a tenth of an interval."""
    rng = np.random.default_rng(0)
    outcomes = []
    for rr_ms in stretches:
        for at in rng.integers(WARM_UP_BEATS, len(rr_ms) - 5, trials):
            result = label(corrupt(rr_ms, at, fault, rng))
            start = result.nn_count[:at].sum()
            mended_ms, true_ms = result.nn_ms[start : start + 3], rr_ms[at : at + 3]
            is_mended = (
                len(mended_ms) == 3 and np.abs(np.cumsum(mended_ms - true_ms)).max() < 0.1 * true_ms[0]
            )
            outcomes.append(is_mended and result.label[at] == Label[fault.upper()])
    return float(np.mean(outcomes))


def indices(nn_ms: Floats, flags: Bytes, ends: Ints) -> Floats:
    """Mean PFD over windows that end `ends` beats before the series does, live RMSSD and plain RMSSD."""
    mean_pfd = np.mean([pfd(nn_ms[len(nn_ms) - end - PFD_BEATS :][:PFD_BEATS]) for end in ends])
    live_ms = np.nanmean(TimeDomain(HrvSettings()).update(nn_ms, flags)[:, 0])
    return np.array([mean_pfd, live_ms, np.sqrt(np.mean(np.diff(nn_ms) ** 2))])


def corruption_errors(stretches: Iterable[Floats]) -> Floats:
    """The errors of `indices` (RMSSD in per cent) with 1 % of beats corrupted: [stretch, reference, index].

    The references are the stretch as measured, and what the labeller makes of it without faults.
    """
    rng = np.random.default_rng(0)
    errors = []
    for clean_ms in stretches:
        rr_ms = clean_ms
        for at in np.sort(rng.choice(len(clean_ms) - 3, round(0.01 * len(clean_ms)), replace=False))[::-1]:
            rr_ms = corrupt(rr_ms, at, rng.choice(FAULTS), rng)
        ends = np.arange(0, len(clean_ms) - PFD_BEATS - WARM_UP_BEATS, 64)
        corrupted, untouched = (
            indices(one.nn_ms, one.flags, ends) for one in (label(rr_ms), label(clean_ms))
        )
        references = indices(clean_ms, np.zeros(len(clean_ms), np.uint8), ends), untouched
        errors.append(
            [[corrupted[0] - clean[0], *(100 * (corrupted[1:] / clean[1:] - 1))] for clean in references]
        )
    return np.array(errors)


def changed_pct(series: Iterable[Floats]) -> float:
    return 100 * float(np.mean(np.concatenate([label(rr_ms).label for rr_ms in series]) != Label.NORMAL))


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
            lambda: RhythmGate(LabelSettings()).feed(rr_ms, ones),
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
