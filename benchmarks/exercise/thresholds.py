"""An exercise test's thresholds against the ventilatory thresholds of the ACTES cycle tests."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

import rtmonitor
from tests.support.actes import CycleTest, load_tests
from tests.support.data import database

from ..common import print_table

NAMES = ("first", "second")
CROSSINGS = ("dfa_first_crossing", "dfa_second_crossing")
ALPHA1_ALONE = {"thresholds.first_peak_pct": 0, "thresholds.second_peak_pct": 0}
STOPPED_AT_SHARE = 0.7
Summary = dict[str, Any]


def analysed(test: CycleTest, settings: dict[str, float] | None = None, **options: Any) -> Any:
    return rtmonitor.analyze(
        database("actes") / "test_measure.csv",
        channel=f"ID={test.subject}",
        protocol="exercise",
        age=test.age_years,
        settings=settings or {},
        **options,
    )


def protocol_of(test: CycleTest, settings: dict[str, float], **options: Any) -> Summary:
    return analysed(test, settings, **options).summary["protocol"]


def rate_at(load_w: float, protocol: Summary) -> float:
    """On the rising curve of rate against load. A load that was held, as the warm-up was, has its mean rate."""
    points = [(p["load"], p["bpm"]) for p in protocol["ramp"] if p["load"] and p["bpm"]]
    loads_w, bpm = np.array(points).T
    levels_w, level = np.unique(loads_w.round(), return_inverse=True)
    return float(np.interp(load_w, levels_w, np.bincount(level, bpm) / np.bincount(level)))


def own_settings(test: CycleTest, protocol: Summary) -> dict[str, float]:
    """Those that would give this athlete's ventilatory thresholds exactly."""
    line = [(p["bpm"], p["fitted_alpha1"]) for p in protocol["ramp"] if p["bpm"]]
    alpha1_at = np.polynomial.Polynomial.fit(*np.array(line).T, 1)
    settings, defaults = {}, rtmonitor.Config().thresholds
    for name, threshold_w, found in zip(NAMES, test.thresholds_w, protocol["thresholds"], strict=True):
        bpm = rate_at(threshold_w, protocol)
        peak_bpm = 100 * (found["by_peak_bpm"] or np.nan) / getattr(defaults, f"{name}_peak_pct")
        settings[f"thresholds.{name}_alpha1"] = alpha1_at(bpm) if found["bpm"] else np.nan
        settings[f"thresholds.{name}_peak_pct"] = 100 * bpm / peak_bpm
    return settings


def mean_settings(settings: Sequence[dict[str, float]]) -> dict[str, float]:
    return {name: float(np.nanmean([own[name] for own in settings])) for name in settings[0]}


def others(items: Sequence[Any], left_out: int) -> list[Any]:
    return [item for number, item in enumerate(items) if number != left_out]


def error_cells(errors: Sequence[float | None], unit: str = "W") -> list[str]:
    found = np.array([error for error in errors if error is not None])
    spread = f"{found.mean():+z.0f} ± {found.std(ddof=1):.1f} {unit}" if len(found) > 1 else ""
    return [f"{len(found)} of {len(errors)}", spread]


def load_row(title: str, tests: Sequence[CycleTest], loads_w: Sequence[Sequence[float | None]]) -> list[str]:
    """`loads_w` has each athlete's two."""
    cells = [title]
    for kind in range(2):
        pairs = ((own[kind], test.thresholds_w[kind]) for test, own in zip(tests, loads_w, strict=True))
        cells += error_cells([found and found - ventilatory for found, ventilatory in pairs])
    return cells


def loads_of(protocols: Sequence[Summary]) -> list[list[float | None]]:
    return [[threshold["load"] for threshold in protocol["thresholds"]] for protocol in protocols]


def crossing_loads(analysis: Any) -> list[float | None]:
    starts_s = {finding["name"]: finding["start_s"] for finding in reversed(analysis.summary["findings"])}
    beats = analysis.beats
    return [
        float(np.interp(starts_s[name], beats["time_s"], beats["load"])) if name in starts_s else None
        for name in CROSSINGS
    ]


def stopped_early(test: CycleTest, settings: dict[str, float], analysis: Any) -> Summary:
    """As if the test had ended at a share of its peak load."""
    time_s, load_w = analysis.beats["time_s"], analysis.beats["load"]
    start_s, end_s = (
        time_s[(load_w > 0).argmax()],
        time_s[(load_w > STOPPED_AT_SHARE * test.power_w.max()).argmax()],
    )
    return protocol_of(test, settings, markers=[(start_s, "load"), (end_s, "recovery")])


def print_rates(tests: Sequence[CycleTest], methods: dict[str, list[Summary]]) -> None:
    rows = []
    for title, protocols in methods.items():
        rows.append([title])
        for kind in range(2):
            found = [
                (t.thresholds_w[kind], p, p["thresholds"][kind])
                for t, p in zip(tests, protocols, strict=True)
            ]
            errors_bpm = [
                own["bpm"] and own["bpm"] - rate_at(vt_w, protocol) for vt_w, protocol, own in found
            ]
            ranges = [(vt_w, own["load_range"]) for vt_w, _, own in found if own["load_range"]]
            within = sum(round(low) <= vt_w <= round(high) for vt_w, (low, high) in ranges)
            rows[-1] += [error_cells(errors_bpm, "bpm")[1], f"{within} of {len(ranges)}"]
    print_table(["Method", "First: error", "Within its range", "Second: error", "Within its range"], rows)


def main() -> None:
    warnings.simplefilter("ignore")
    tests = load_tests()
    analyses = [analysed(test) for test in tests]
    defaults = [analysis.summary["protocol"] for analysis in analyses]
    own = [own_settings(test, protocol) for test, protocol in zip(tests, defaults, strict=True)]
    left_out = [(test, mean_settings(others(own, number))) for number, test in enumerate(tests)]
    methods = {
        "**alpha 1 and the peak rate**": [protocol_of(test, settings) for test, settings in left_out],
        "alpha 1 alone": [protocol_of(test, settings | ALPHA1_ALONE) for test, settings in left_out],
    }
    shares = [np.array(test.thresholds_w) / test.power_w.max() for test in tests]
    by_share = [np.mean(others(shares, n), axis=0) * test.power_w.max() for n, test in enumerate(tests)]
    stopped = [stopped_early(*pair, analysis) for pair, analysis in zip(left_out, analyses, strict=True)]
    loads_w = {title: loads_of(protocols) for title, protocols in methods.items()} | {
        "a share of the peak load, with no heartbeats": by_share,
        f"the first row, stopped at {100 * STOPPED_AT_SHARE:.0f} % of the peak load": loads_of(stopped),
        "the default settings, fitted to all 18": loads_of(defaults),
        "the findings at 0.75 and 0.5, not fitted": [crossing_loads(analysis) for analysis in analyses],
    }
    header = ["Method", "First: found", "Error", "Second: found", "Error"]
    print_table(header, (load_row(title, tests, loads) for title, loads in loads_w.items()))
    print_rates(tests, methods)
    print("Fitted to all:", {name: round(value, 2) for name, value in mean_settings(own).items()})
    print("Shares of the peak load:", np.mean(shares, axis=0).round(2))
    alarms = [analysis.summary["totals"]["alerts"] for analysis in analyses]
    names = sorted({name for raised in alarms for name in raised})
    print_table(
        ["Alarm", "Tests with it"], ([f"`{n}`", sum(n in raised for raised in alarms)] for n in names)
    )


if __name__ == "__main__":
    main()
