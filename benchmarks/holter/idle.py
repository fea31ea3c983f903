"""The IDLE of healthy adults (nsr2db) against that in heart failure (chf2db), with controls."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import mannwhitneyu

from rtmonitor.config.narl import NarlSettings
from rtmonitor.outputs.report.model_fit import ks_distance
from rtmonitor.sources.replay import read_beats
from tests.support.altered_series import Series
from tests.support.data import database

from ..common import FIGURES, print_table

SURROGATE_BEATS = 512
MIN_BEATS = 1000
GROUPS = ("nsr2db", "chf2db")


def measure(path: Path, rng: np.random.Generator) -> dict[str, float] | None:
    """Medians over a day. None if the monitor left nearly all of it empty."""
    beats = read_beats(str(path))
    if np.isfinite(beats["idle"]).sum() < MIN_BEATS:
        return None
    series = Series(beats)
    cuts = range(SURROGATE_BEATS, len(series.nn_ms), SURROGATE_BEATS)
    idles = {
        "IDLE": beats["idle"],
        "IDLE, amplitude normalised": series.idle(series.normalised(), NarlSettings()),
        "IDLE, linear surrogates": series.idle(series.linear_surrogate(cuts, rng), NarlSettings()),
        "Model's SD of RR (ms)": beats["sigma_rr_ms"],
    }
    return {name: float(np.nanmedian(values)) for name, values in idles.items()} | {
        "KS distance": ks_distance(beats["rescaled"]),
        "Share of beats with an IDLE": float(np.isfinite(beats["idle"]).mean()),
    }


def main() -> None:
    rng = np.random.default_rng(0)
    results = [[measure(path, rng) for path in sorted(database(name).glob("*.ecg"))] for name in GROUPS]
    groups = [[record for record in records if record] for records in results]
    figure = Figure(figsize=(9, 3.0), layout="constrained")
    panels = list(figure.subplots(1, 3, sharey=True))
    panels[0].set_ylabel("Median of a day (nats per beat)")
    rows = []
    for name in groups[0][0]:
        healthy, failing = (np.array([record[name] for record in group]) for group in groups)
        test = mannwhitneyu(healthy, failing)
        spreads = (
            "{:.3f} ({:.3f} to {:.3f})".format(*np.percentile(x, (50, 25, 75))) for x in (healthy, failing)
        )
        rows.append(
            [name, *spreads, f"{test.statistic / len(healthy) / len(failing):.2f}", f"{test.pvalue:.1g}"]
        )
        if name.startswith("IDLE"):
            panel = panels.pop(0)
            for place, values in enumerate((healthy, failing)):
                panel.plot(place + rng.uniform(-0.15, 0.15, len(values)), values, "o", markersize=3)
            panel.set(xticks=(0, 1), xticklabels=GROUPS, xlim=(-0.5, 1.5), title=name)
    names = (
        f"{n}, {len(group)} of {len(every)}" for n, group, every in zip(GROUPS, groups, results, strict=True)
    )
    print_table(["Median (quartiles)", *names, "AUC, healthy higher", "Rank-sum p"], rows)
    FIGURES.mkdir(parents=True, exist_ok=True)
    figure.savefig(FIGURES / "holter-idle.png", dpi=100)


if __name__ == "__main__":
    main()
