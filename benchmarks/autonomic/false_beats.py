"""Whether false beats make a ratio: spliced into manoeuvres at every place, and real ones in the MIT-BIH ECGs."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import wfdb

from rtmonitor import analyze
from rtmonitor.protocols.autonomic.valsalva import AFTER_RELEASE_S, BREATH_IN_S, JUST_AFTER_S
from tests.support.beat_series import Record, records
from tests.support.data import BEAT_SYMBOLS, database
from tests.support.manoeuvres import SPLICES, Case, real_stands, real_strains, simulated_breathing

from ..common import print_table

TOLERANCE = 0.07
STRAINS_S, STRAIN_S = np.arange(120.0, 1740.0, 60.0), 15.0
SINUS_SYMBOLS = list("NLR")
PACED_RECORDS = ("102", "104", "107", "217")


def splice_rows(title: str, cases: Sequence[Case]) -> Iterator[list[object]]:
    clean = [(case, ratio) for case in cases if (ratio := case.ratio())]
    for kind in SPLICES:
        changes = np.array(
            [
                (case.spliced(kind, place).ratio() or np.nan) / ratio - 1
                for case, ratio in clean
                for place in case.places()
            ]
        )
        counts = (np.sum(changes > TOLERANCE), np.sum(changes < -TOLERANCE), np.isnan(changes).sum())
        yield [f"{len(clean)} {title}", kind, len(changes), *counts, f"{100 * np.nanmax(changes):+.0f} %"]


def labelled_strains(record: Record) -> Iterator[tuple[str, float | None, float, float]]:
    """For each window: its rhythm, our ratio, and those of the sinus intervals and of all, by the database's labels."""
    path = database("mitdb") / record.name
    notes = wfdb.rdann(str(path), "atr")
    time_s = notes.sample[np.isin(notes.symbol, list(BEAT_SYMBOLS))] / notes.fs
    is_sinus = np.isin(record.symbol, SINUS_SYMBOLS)
    is_sinus[1:] &= is_sinus[:-1].copy()
    markers = [
        (s + later_s, label) for s in STRAINS_S for later_s, label in ((0, "valsalva"), (STRAIN_S, "release"))
    ]
    found = analyze(path.with_suffix(".hea"), protocol="autonomic", markers=markers).summary["protocol"]
    for figures in found["manoeuvres"]:
        since_s = time_s - figures["end_s"]
        strained, released = (
            (since_s > BREATH_IN_S - STRAIN_S) & (since_s <= JUST_AFTER_S),
            (since_s > 0) & (since_s <= AFTER_RELEASE_S),
        )
        ratios = [
            record.rr_ms[released & among].max(initial=0) / record.rr_ms[strained & among].min(initial=np.inf)
            for among in (is_sinus, True)
        ]
        window = strained | released
        rhythm = "sinus" if is_sinus[window].all() else "with ectopic beats"
        if (record.fibrillation | record.flutter)[window].any():
            rhythm = "atrial fibrillation or flutter"
        yield rhythm, figures["valsalva_ratio"], *map(float, ratios)


def real_ectopy_rows() -> Iterator[list[object]]:
    counts: dict[str, Counter[str]] = {}
    for record in (record for record in records("mitdb") if record.name not in PACED_RECORDS):
        for rhythm, ours, true, plain in labelled_strains(record):
            count = counts.setdefault(rhythm, Counter())
            count.update(all=1, spoilt=ours is None, plain=plain > (1 + TOLERANCE) * true)
            if ours:
                count.update(high=ours > (1 + TOLERANCE) * true, low=ours < (1 - TOLERANCE) * true)
    for rhythm, count in sorted(counts.items(), reverse=True):
        has_truth = "fibrillation" not in rhythm
        errors = (int(count[name]) if has_truth else "" for name in ("high", "low", "plain"))
        yield [rhythm, count["all"], count["spoilt"], *errors]


def main() -> None:
    print_table(
        ["Rhythm", "Windows", "Spoilt", "Too high", "Too low", "Too high from all intervals"],
        real_ectopy_rows(),
    )
    sets = {
        "Valsalva manoeuvres": list(real_strains()),
        "active stands": list(real_stands()),
        "simulated minutes of deep breathing": [simulated_breathing(seed) for seed in range(100, 110)],
    }
    print_table(
        ["Into", "Spliced", "Trials", "Too high", "Too low", "Spoilt", "Highest"],
        (row for title, cases in sets.items() for row in splice_rows(title, cases)),
    )


if __name__ == "__main__":
    main()
