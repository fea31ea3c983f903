"""Citi's tilt results on the prcp subjects: goodness of fit, the IDLE's fall, and what causes it.

A whole record mixes postures, which the test for nonlinearity reads as nonlinear too, so its first rest is the fairer
column. "Fixed penalty" is the model with the first release's settings.
"""

from collections.abc import Callable, Sequence

import msgspec
import numpy as np
from matplotlib.figure import Figure
from scipy.stats import wilcoxon

from rtmonitor.base.arrays import Floats
from rtmonitor.config.narl import NarlSettings
from rtmonitor.indices.narl.nonlinearity import nonlinearity_test
from rtmonitor.outputs.report.model_fit import KS_95, ModelFit, ks_distance, model_fit
from tests.support.default_indices import as_beats, known
from tests.support.narl_series import run
from tests.support.tilt_subjects import (
    COURSE_S,
    DEFAULT,
    FIXED_PENALTY,
    WINDOWED,
    Subject,
    Trace,
    count_lower,
    groups_of,
    read_subjects,
)

from ..common import FIGURES, print_table

SURROGATE_DRAWS = 10
SUMMARY_HEADER = (
    *("IDLE at rest", "Change", "Subjects lower", "Manoeuvres lower"),
    *("Rapid: subjects", "manoeuvres", "p, all", "p, rapid"),
)
UNPENALISED = {"linear_penalty": 0.0, "nonlinear_penalty": 0.0, "laguerre_alpha": 0.2, "lags": 12}


def print_subjects(subjects: Sequence[Subject]) -> None:
    rows = []
    for subject in subjects:
        trace, aic = subject.trace(), subject.by_aic
        rescaled = subject.beats(DEFAULT)["rescaled"]
        rapid = [np.concatenate(x) for x in zip(*map(trace.epochs, subject.rapid), strict=True)]
        rows.append(
            [
                subject.name,
                f"{nonlinearity_test(subject.series.nn_ms).p_value:.3f}",
                f"{nonlinearity_test(subject.first_rest_ms).p_value:.3f}",
                f"{aic.linear_order}, {aic.quadratic_order}, {aic.cubic_order}",
                f"{ks_distance(rescaled):.3f}",
                f"{KS_95 / np.isfinite(rescaled).sum() ** 0.5:.3f}",
                f"{ks_distance(subject.beats(WINDOWED)['rescaled']):.3f}",
                "{:.3f}, {:.3f}".format(*trace.pooled(subject.manoeuvres)),
                f"{count_lower(trace.medians(subject.manoeuvres))} of {len(subject.manoeuvres)}",
                *(f"{values.mean():.3f} ± {values.std():.3f}" for values in rapid),
            ]
        )
    header = [
        "Subject",
        "Nonlinearity p, whole",
        "first rest",
        "P, Q, K by AIC",
        "KS",
        "95 % band",
        "KS, windowed",
    ]
    print_table([*header, "IDLE rest, tilt", "Lower", "Rapid: rest", "tilt"], rows)


def summary(subjects: Sequence[Subject], trace_of: Callable[[Subject], Trace], draws: int = 1) -> list[str]:
    """Counts are means over the draws, and p-values medians. A test counts each subject once, not each tilt."""
    figures = []
    for _ in range(draws):
        pairs = [(subject, trace_of(subject)) for subject in subjects]
        pooled = np.array([trace.pooled(subject.manoeuvres) for subject, trace in pairs])
        single = np.concatenate([trace.medians(subject.manoeuvres) for subject, trace in pairs])
        rapid = np.concatenate([trace.medians(subject.rapid) for subject, trace in pairs])
        rapid_pooled = np.array([trace.pooled(subject.rapid) for subject, trace in pairs])
        groups = (pooled, single, rapid_pooled, rapid)
        p_values = [wilcoxon(*by_subject.T).pvalue for by_subject in (pooled, rapid_pooled)]
        figures.append([*map(count_lower, groups), *np.nanmean(single, axis=0), *p_values])
    *counts, rest, tilt, _, _ = np.mean(figures, axis=0)
    return [
        f"{rest:.3f}",
        f"{tilt - rest:+.3f}",
        *(f"{round(count, 1):g} of {len(group)}" for count, group in zip(counts, groups, strict=True)),
        *(f"{p_value:.3f}" for p_value in np.median(figures, axis=0)[-2:]),
    ]


def print_groups(subjects: Sequence[Subject]) -> None:
    rows = [
        [f"{name}, {group}", *summary(members, lambda subject, settings=settings: subject.trace(settings))]
        for name, settings in (("Defaults", DEFAULT), ("Fixed penalty", FIXED_PENALTY))
        for group, members in groups_of(subjects).items()
    ]
    print_table(["", *SUMMARY_HEADER], rows)


def print_orders(subjects: Sequence[Subject]) -> None:
    """The paper fits without a penalty. White noise has the subjects' mean resting interval."""
    noise_ms = as_beats(
        known("white noise")[0], np.mean([subject.first_rest_ms.mean() for subject in subjects])
    )
    rows = []
    for orders in ((3, -1, -1), (3, 1, 1), (3, 2, 1), (3, 2, 2), (4, 3, 2), (4, 3, 3)):
        changes = UNPENALISED | dict(
            zip(("linear_order", "quadratic_order", "cubic_order"), orders, strict=True)
        )
        settings = msgspec.structs.replace(DEFAULT, **changes)
        rest, tilt = np.array([subject.trace(settings).pooled(subject.manoeuvres) for subject in subjects]).T
        means = (
            f"{value:+.3f}"
            for value in (rest.mean(), tilt.mean(), np.nanmedian(run(noise_ms, **changes)["idle"]))
        )
        rows.append([", ".join(map(str, orders)), f"{np.sum(rest > 0)} of {len(rest)}", *means])
    print_table(["P, Q, K", "Positive at rest", "Mean at rest", "Tilted", "White noise"], rows)


def print_variants(subjects: Sequence[Subject]) -> None:
    rng = np.random.default_rng(0)

    def with_settings(**changes: object) -> Callable[[Subject], Trace]:
        return lambda subject: subject.trace(msgspec.structs.replace(DEFAULT, **changes))

    def by_aic(subject: Subject) -> Trace:
        return subject.trace(msgspec.structs.replace(subject.by_aic, lags=subject.by_aic.linear_order + 1))

    variants: dict[str, Callable[[Subject], Trace]] = {
        "Defaults": Subject.trace,
        "Windowed mode": with_settings(mode="windowed"),
        "Orthogonal search": with_settings(orthogonal_search=True),
        "Linear terms only": with_settings(quadratic_order=-1, cubic_order=-1),
        "Orders by AIC, M = P + 1": by_aic,
        "Laguerre 0.2, P = 4, M = 12": with_settings(laguerre_alpha=0.2, linear_order=4, lags=12),
        "Amplitude normalised": lambda s: s.altered(s.series.normalised()),
    }
    surrogates: dict[str, Callable[[Subject], Trace]] = {
        "Linear surrogate of each phase": lambda s: s.altered(s.series.linear_surrogate(s.cuts, rng)),
        "Rate and variance only": lambda s: s.altered(s.series.variance_only(rng)),
    }
    rows = [[name, *summary(subjects, trace_of)] for name, trace_of in variants.items()]
    rows += [[name, *summary(subjects, trace_of, SURROGATE_DRAWS)] for name, trace_of in surrogates.items()]
    print_table(["All ten", *SUMMARY_HEADER], rows)


def print_scaling(subjects: Sequence[Subject]) -> None:
    rows = []
    for factor in (0.01, 0.25, 1.5):
        change = np.concatenate(
            [s.altered(s.series.scaled(factor)).idle - s.altered(s.series.nn_ms).idle for s in subjects]
        )
        rows.append([factor, f"{np.nanmean(change):+.4f}", f"{np.nanmedian(np.abs(change)):.4f}"])
    print_table(["Fluctuations scaled by", "Mean change of the IDLE", "Median size of the change"], rows)


def courses(subjects: Sequence[Subject], settings: NarlSettings) -> Floats:
    return np.array([s.trace(settings).course(manoeuvre) for s in subjects for manoeuvre in s.rapid])


def half_time_s(course: Floats) -> float:
    """When the IDLE first passes halfway from its level at rest to its lowest."""
    halfway = (np.nanmedian(course[COURSE_S < 0]) + np.nanmin(course[COURSE_S >= 0])) / 2
    return float(COURSE_S[(COURSE_S >= 0) & (course < halfway)][0])


def agreement(subject: Subject, lag_s: float) -> tuple[float, Floats]:
    """The recursive IDLE's correlation with the windowed one of `lag_s` earlier, and their differences."""
    recursive, windowed = subject.trace(DEFAULT), subject.trace(WINDOWED)
    pair = np.array([recursive.idle, np.interp(recursive.time_s - lag_s, *windowed)])
    pair = pair[:, np.isfinite(pair).all(axis=0)]
    return float(np.corrcoef(pair)[0, 1]), pair[0] - pair[1]


def print_agreement(subjects: Sequence[Subject]) -> None:
    rows = []
    for lag_s in (0.0, DEFAULT.window_s / 2):
        correlations, differences = zip(*(agreement(subject, lag_s) for subject in subjects), strict=True)
        difference = np.concatenate(differences)
        rows.append(
            [
                f"{lag_s:.0f} s",
                f"{np.median(correlations):.2f} ({min(correlations):.2f} to {max(correlations):.2f})",
                f"{difference.mean():+.3f} ± {difference.std():.3f}",
            ]
        )
    print_table(["Windowed delayed by", "Correlation, median (range)", "Recursive minus windowed"], rows)
    delays_s = {s.mode: half_time_s(np.nanmean(courses(subjects, s), axis=0)) for s in (DEFAULT, WINDOWED)}
    print_table(["Mode", "Half of the fall after"], [[mode, f"{s:.0f} s"] for mode, s in delays_s.items()])


def draw(subjects: Sequence[Subject]) -> None:
    """The example is the subject with the median fall."""
    by_change = sorted(subjects, key=lambda s: np.diff(s.trace().pooled(s.manoeuvres))[0])
    example = by_change[len(subjects) // 2]
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    whole, mean = figure.subplots(1, 2, width_ratios=(1.7, 1), sharey=True)
    whole.plot(example.trace().time_s / 60, example.trace().idle, linewidth=0.9)
    for up_s, down_s, _ in example.manoeuvres:
        whole.axvspan(up_s / 60, down_s / 60, color="0.9", zorder=0)
    whole.set(xlabel="Time (min)", ylabel="IDLE (nats per beat)", title=f"{example.name}; upright in grey")
    for settings in (DEFAULT, WINDOWED):
        values = courses(subjects, settings)
        centre, error = np.nanmean(values, axis=0), np.nanstd(values, axis=0) / len(values) ** 0.5
        mean.plot(COURSE_S, centre, label=settings.mode)
        mean.fill_between(COURSE_S, centre - error, centre + error, alpha=0.2)
    mean.axvline(0, color="0.4", linewidth=0.8)
    mean.set(xlabel="Time from the tilt (s)", title=f"{len(values)} rapid tilts, mean ± SE")
    mean.legend(frameon=False, loc="lower left")
    FIGURES.mkdir(parents=True, exist_ok=True)
    figure.savefig(FIGURES / "tilt-idle.png", dpi=100)
    if fit := model_fit(example.beats(DEFAULT)["rescaled"]):
        draw_fit(fit)


def draw_fit(fit: ModelFit) -> None:
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    quantiles, lags = figure.subplots(1, 2, width_ratios=(1, 1.6))
    quantiles.plot(fit.uniform, fit.quantiles, linewidth=1.4)
    quantiles.set(xlim=(0, 1), ylim=(0, 1), xlabel="Uniform quantile", ylabel="Rescaled interval")
    quantiles.set_title(f"KS distance {fit.ks_distance:.3f}, {fit.beats:,} beats", fontsize=10)
    lags.plot(1 + np.arange(len(fit.autocorrelation)), fit.autocorrelation, "o", markersize=3)
    lags.axhline(0, color="0.8", linewidth=0.8, zorder=0)
    lags.set(xlabel="Lag (beats)", ylabel="Autocorrelation")
    lags.set_title("Independence of the rescaled intervals; dashed: 95 % bounds", fontsize=10)
    for sign in (-1, 1):
        offset = sign * fit.ks_bound
        quantiles.plot((0, 1), (offset, 1 + offset), color="0.45", linestyle="--", linewidth=0.9)
        lags.axhline(sign * fit.autocorrelation_bound, color="0.45", linestyle="--", linewidth=0.9)
    figure.savefig(FIGURES / "tilt-fit.png", dpi=100)


def main() -> None:
    six, four, _ = groups_of(read_subjects()).values()
    subjects = [*six, *four]
    print_subjects(subjects)
    print_groups(subjects)
    print_orders(subjects)
    print_variants(subjects)
    print_scaling(subjects)
    print_agreement(subjects)
    draw(subjects)


if __name__ == "__main__":
    main()
