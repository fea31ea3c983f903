"""Ripoli's result on day-long recordings: PFD, Wolf's exponent, their correlation, and what it rests on."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import mannwhitneyu, spearmanr, wilcoxon

from rtmonitor.base.arrays import Floats
from rtmonitor.chaos.surrogates import iaaft
from rtmonitor.config.chaos import WolfSettings
from rtmonitor.indices.lle import Wolf, window_estimate
from rtmonitor.indices.pfd import pfd
from rtmonitor.sources.replay import read_beats
from tests.support.data import database

from ..common import FIGURES, print_table

WINDOW_BEATS = 1024
MIN_WINDOWS = 10
NORMALISED_SD_MS = 50.0
MONITOR, NORMALISED, SURROGATE = "as monitored", "windows scaled to 50 ms SD", "IAAFT surrogates"
RELATIVE, SIZES = "relative scales", "sizes"


@dataclass(frozen=True)
class Day:
    """`pairs` hold PFD and LLE for each window, under each treatment; under SIZES, RMSSD and SDNN."""

    name: str
    age_years: float
    pairs: dict[str, Floats]

    @property
    def held_out(self) -> bool:
        """The default settings were chosen on the odd records of nsr2db."""
        return int(self.name[-1]) % 2 == 0


def measure(path: Path, rng: np.random.Generator) -> Day | None:
    """Consecutive windows, as the monitor reports them. None if it left nearly all of them empty."""
    beats = read_beats(str(path))
    rows = np.column_stack((beats["time_s"], beats["pfd_1024"], beats["lle"]))[WINDOW_BEATS::WINDOW_BEATS]
    rows = rows[np.isfinite(rows).all(axis=1)]
    ends = beats.nn.time_s.searchsorted(rows[:, 0] + 1e-6)
    if len(rows) < MIN_WINDOWS:
        return None
    windows = [beats.nn.nn_ms[max(end - WINDOW_BEATS, 0) : end] for end in ends]

    def indices(window: Floats, settings: WolfSettings) -> tuple[float | None, float]:
        return pfd(window), window_estimate(window, settings, *Wolf(settings).embedding).bits_per_sample

    fixed, relative = WolfSettings(), WolfSettings(scales="relative")
    pairs = {
        MONITOR: rows[:, 1:],
        SURROGATE: [indices(iaaft(w, rng), fixed) for w in windows],
        NORMALISED: [indices(w.mean() + (w - w.mean()) * NORMALISED_SD_MS / w.std(), fixed) for w in windows],
        RELATIVE: [indices(w, relative) for w in windows],
        SIZES: [(np.sqrt(np.mean(np.diff(w) ** 2)), w.std()) for w in windows],
    }
    age = re.search(r"Age:\s*([\d.]+)", path.with_suffix(".hea").read_text())
    return Day(path.stem, float(age[1]) if age else np.nan, {k: np.array(v, float) for k, v in pairs.items()})


def means(days: list[Day], treatment: str) -> Floats:
    """A row of PFD and a row of LLE, with one mean for each day."""
    return np.array([np.nanmean(day.pairs[treatment], axis=0) for day in days]).T


def summary(days: list[Day], treatment: str = MONITOR) -> list[str]:
    dimension, exponent = means(days, treatment)
    within = np.median([spearmanr(*day.pairs[treatment].T, nan_policy="omit").statistic for day in days])
    return [
        f"{dimension.mean():.3f} ± {dimension.std(ddof=1):.3f}",
        f"{exponent.mean():.3f} ± {exponent.std(ddof=1):.3f}",
        f"{spearmanr(dimension, exponent).statistic:.2f}",
        f"{within:.2f}",
        f"{np.polyfit(dimension, exponent, 1)[0]:.2f}",
    ]


def draw(healthy: list[Day], failing: list[Day]) -> None:
    figure = Figure(figsize=(10, 3.3), layout="constrained")
    panels = figure.subplots(1, 3, sharex=True, sharey=True)
    for panel, treatment in zip(panels, (MONITOR, SURROGATE, NORMALISED), strict=True):
        for name, days in ("nsr2db", healthy), ("chf2db", failing):
            panel.plot(*means(days, treatment), "o", markersize=3.5, label=name)
        panel.set(title=treatment, xlabel="PFD, mean of a day")
    panels[0].errorbar(1.4328, 0.1011, 0.031, 0.066, color="grey", linewidth=1, label="Ripoli, mean ± SD")
    panels[0].set_ylabel("LLE (bit per beat)")
    panels[0].legend(frameon=False)
    FIGURES.mkdir(parents=True, exist_ok=True)
    figure.savefig(FIGURES / "holter-pfd-lle.png", dpi=100)


def main() -> None:
    rng = np.random.default_rng(0)
    groups = []
    for name in "nsr2db", "chf2db":
        found = [measure(path, rng) for path in sorted(database(name).glob("*.ecg"))]
        groups.append([day for day in found if day])
        windows = sum(len(day.pairs[MONITOR]) for day in groups[-1])
        print(f"{name}: {len(groups[-1])} of {len(found)} records, {windows:,} windows\n")
    healthy, failing = groups
    figures = ["PFD", "LLE (bit per beat)", "Spearman across", "Median Spearman within", "Slope"]
    subsets = {
        "nsr2db, even records (held out)": [day for day in healthy if day.held_out],
        "nsr2db, odd records (chosen on)": [day for day in healthy if not day.held_out],
        "nsr2db, all": healthy,
        "nsr2db, aged 20 to 50": [day for day in healthy if 20 <= day.age_years <= 50],
        "chf2db": failing,
    }
    print_table(
        ["Subjects", "n", *figures], ([name, len(days), *summary(days)] for name, days in subsets.items())
    )
    treatments = MONITOR, SURROGATE, NORMALISED, RELATIVE
    print_table(["nsr2db, all", *figures], ([name, *summary(healthy, name)] for name in treatments))

    sizes, rows = means(healthy, SIZES), []
    for name, real, drawn in zip(
        ("PFD", "LLE"), means(healthy, MONITOR), means(healthy, SURROGATE), strict=True
    ):
        links = (f"{spearmanr(real, other).statistic:.2f}" for other in (*sizes, drawn))
        rows.append([name, *links, f"{np.mean(real - drawn):+.4f}", f"{wilcoxon(real, drawn).pvalue:.0e}"])
    print_table(
        [
            "nsr2db, all",
            "Spearman with RMSSD",
            "with SDNN",
            "with its surrogates'",
            "Less its surrogates'",
            "Signed-rank p",
        ],
        rows,
    )

    rows = []
    for treatment in (*treatments, SIZES):
        tests = map(mannwhitneyu, means(healthy, treatment), means(failing, treatment))
        areas = (
            f"{test.statistic / len(healthy) / len(failing):.2f} (p = {test.pvalue:.0e})" for test in tests
        )
        rows.append(["for comparison: RMSSD, SDNN" if treatment == SIZES else treatment, *areas])
    print_table(["Area under the ROC curve, nsr2db above chf2db", "PFD", "LLE"], rows)
    draw(healthy, failing)


if __name__ == "__main__":
    main()
