"""The indices by diagnosis: supine, early upright, and in the last minutes of the tilt."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from rtmonitor.base.arrays import Floats
from tests.support.faints import GROUPS, Played, Record

from ..common import FIGURES, print_table
from .played import play_all

MEASURES = {
    "hr_bpm": ("Rate, bpm", 0),
    "pfd_64": ("PFD of 64", 2),
    "idle": ("IDLE", 2),
    "lle": ("LLE", 2),
    "dfa_alpha1": ("DFA alpha 1", 2),
    "rmssd_ms": ("RMSSD, ms", 0),
    "sdnn_ms": ("SDNN, ms", 0),
    "lf_hf": ("LF/HF", 1),
}
SPANS = ("supine", "early upright", "last minutes")
MIN_ROWS, MIN_SUBJECTS = 10, 3
COLOURS = ("#7f7f7f", "#009e73", "#d55e00", "#0072b2")


def spans_s(record: Record) -> list[tuple[float, float]]:
    """The upright ones leave out the first minute, and the last, in which a faint is under way."""
    first_s, last_s = record.upright_s + 60, record.lowered_s - 60
    return [
        (0, record.upright_s),
        (first_s + 60, min(first_s + 240, last_s)),
        (max(last_s - 120, first_s), last_s),
    ]


def medians_of(played: Played, name: str) -> list[float]:
    time_s, values = played.rows["time_s"], played.rows[name]
    known = [
        values[(time_s >= start_s) & (time_s < end_s) & ~np.isnan(values)]
        for start_s, end_s in spans_s(played.record)
    ]
    return [float(np.median(each)) if len(each) >= MIN_ROWS else np.nan for each in known]


def by_group(plays: Sequence[Played], values: Floats) -> list[Floats]:
    groups = np.array([played.record.group for played in plays])
    return [values[(groups == group) & ~np.isnan(values)] for group in GROUPS]


def holm(p: Sequence[float]) -> Floats:
    """The p-values, corrected for how many there are."""
    order, corrected = np.argsort(p), np.empty(len(p))
    corrected[order] = np.minimum(np.maximum.accumulate(np.sort(p) * np.arange(len(p), 0, -1)), 1)
    return corrected


def p_text(p: float) -> str:
    return "<0.001" if p < 0.001 else f"{p:.3f}" if p < 0.1 else f"{p:.2f}"


def print_groups(plays: Sequence[Played], medians: dict[str, Floats]) -> None:
    rows, tests = [], []
    for name, (title, decimals) in MEASURES.items():
        for span, values in zip(SPANS, medians[name].T, strict=True):
            control, _, *faints = groups = by_group(plays, values)
            if min(map(len, groups)) < MIN_SUBJECTS:
                continue
            quartiles = (np.percentile(each, (50, 25, 75)) for each in groups)
            texts = ["{1:.{0}f} ({2:.{0}f} to {3:.{0}f})".format(decimals, *each) for each in quartiles]
            rows.append([title, span, sum(map(len, groups)), *texts])
            tests.append(
                [stats.kruskal(*groups).pvalue, stats.mannwhitneyu(control, np.concatenate(faints)).pvalue]
            )
    corrected = np.transpose([holm(each) for each in np.transpose(tests)])
    rows = [[*row, *map(p_text, p)] for row, p in zip(rows, corrected, strict=True)]
    print_table(["Index", "When", "n", *GROUPS, "p, four groups", "p, faints and controls"], rows)


def print_tilting(medians: dict[str, Floats]) -> None:
    changes = {name: values[:, 1] - values[:, 0] for name, values in medians.items()}
    changes = {
        name: each[~np.isnan(each)] for name, each in changes.items() if np.isfinite(each).sum() >= MIN_ROWS
    }
    corrected = holm([stats.wilcoxon(each).pvalue for each in changes.values()])
    rows = [
        [
            MEASURES[name][0],
            f"{np.median(each):+.{MEASURES[name][1]}f}",
            f"{(each < 0).sum()} of {len(each)}",
            p_text(p),
        ]
        for (name, each), p in zip(changes.items(), corrected, strict=True)
    ]
    print_table(["From supine to early upright", "Median change", "Lower in", "p"], rows)


def draw(plays: Sequence[Played], medians: dict[str, Floats]) -> None:
    figure, rng = Figure((11, 5.5), layout="constrained"), np.random.default_rng(0)
    for axes, (name, (title, _)) in zip(figure.subplots(2, 4).flat, MEASURES.items(), strict=True):
        for span, values in enumerate(medians[name].T):
            for number, each in enumerate(by_group(plays, values)):
                place, label = span + 0.2 * (number - 1.5), GROUPS[number] * (name == "hr_bpm" and span == 0)
                jitter = rng.uniform(-0.05, 0.05, len(each))
                axes.plot(place + jitter, each, ".", color=COLOURS[number], markersize=4, label=label)
                if len(each) >= MIN_SUBJECTS:
                    axes.hlines(np.median(each), place - 0.09, place + 0.09, "black", zorder=3)
        axes.set(
            title=title,
            xlim=(-0.5, 2.5),
            yscale="log" if name in ("rmssd_ms", "sdnn_ms", "lf_hf") else "linear",
        )
        axes.set_xticks(range(len(SPANS)), [span.replace(" ", "\n") for span in SPANS])
    figure.legend(loc="outside upper center", ncols=len(GROUPS), frameon=False, markerscale=3)
    figure.savefig(FIGURES / "syncope-indices.png", dpi=90)


def show_indices(plays: Sequence[Played]) -> None:
    medians = {name: np.array([medians_of(played, name) for played in plays]) for name in MEASURES}
    print_groups(plays, medians)
    print_tilting(medians)
    draw(plays, medians)


if __name__ == "__main__":
    show_indices(play_all())
