"""The accuracy of beat labels and correction, against labelled records and known faults."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rtmonitor.base.arrays import Bools, Bytes, Floats, Ints
from rtmonitor.base.events import Label
from rtmonitor.beats.labels import Labelled, Labeller
from rtmonitor.config.beats import HrvSettings, LabelSettings
from rtmonitor.indices.hrv import TimeDomain
from rtmonitor.indices.pfd import pfd
from tests.support.beat_series import Record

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
