"""The battery's figures against published ones, and against those built into simulations."""

from typing import Any

import numpy as np

from rtmonitor import analyze
from rtmonitor.protocols.autonomic.results import RATIOS
from rtmonitor_simulators.battery import FAILING, HEALTHY
from tests.support.data import database
from tests.support.manoeuvres import real_stands, real_strains, strain_references

from ..common import print_table

TOLERANCE = 0.07
# The files have no markers, so these are model-labelled, from the pressure wave.
FINGER_STRAINS_S = {1: (24.0, 43.0), 4: (57.0, 74.0)}
PHASES = ("baseline", "phase_1", "phase_2_early", "phase_2_late", "phase_3", "phase_4")


def manoeuvres(source: Any, **options: Any) -> list[dict[str, Any]]:
    return analyze(source, protocol="autonomic", **options).summary["protocol"]["manoeuvres"]


def agreement(title: str, ratios: list[float | None]) -> list[str]:
    errors = np.array(ratios, float) / list(strain_references().values()) - 1
    within = f"{np.sum(np.abs(errors) <= TOLERANCE)} of {len(errors)}"
    extent = f"{100 * np.nanmin(errors):+.0f} to {100 * np.nanmax(errors):+.0f} %"
    return [title, within, f"{100 * np.nanmedian(np.abs(errors)):.1f} %", extent, str(np.isnan(errors).sum())]


def finger_row(subject: int) -> list[object]:
    markers = list(zip(FINGER_STRAINS_S[subject], ("valsalva", "release"), strict=True))
    (found,) = manoeuvres(database("finger_pressure") / f"valsalva_subject_{subject}.mat", markers=markers)
    recovery = f"{'' if found['has_pressure_recovered'] else 'over '}{found['pressure_recovery_s']:.1f} s"
    return [
        subject,
        f"{found['valsalva_ratio']:.2f}",
        *(f"{found[f'{p}_sbp_mmhg']:.0f}" for p in PHASES),
        recovery,
    ]


def simulated_rows() -> list[list[str]]:
    rows = []
    for name, built in (("autonomic", HEALTHY), ("autonomic_failure", FAILING)):
        found = manoeuvres(f"sim:{name}")
        pairs = [(m[RATIOS[m["kind"]]], getattr(built, RATIOS[m["kind"]])) for m in found]
        pairs += [
            (found[1]["pressure_recovery_s"], built.pressure_recovery_s),
            (found[2]["sbp_fall_mmhg"], built.standing_fall_mmhg),
        ]
        cells = (
            f"{ours:.{places}f} ({true:g})"
            for (ours, true), places in zip(pairs, (3, 3, 3, 1, 0), strict=True)
        )
        rows.append([f"`sim:{name}`", *cells])
    return rows


def main() -> None:
    strains = [
        manoeuvres(path, markers=path.with_suffix(".markers.csv"), with_=path.with_suffix(".systolic.csv"))[0]
        for path in strain_references()
    ]
    print_table(
        ["From", "Within 7 %", "Median error", "Range", "Spoilt"],
        [
            agreement("the ECG", [found["valsalva_ratio"] for found in strains]),
            agreement("its intervals alone", [case.ratio() for case in real_strains()]),
        ],
    )
    recoveries_s = [found["pressure_recovery_s"] for found in strains if found["has_pressure_recovered"]]
    print(
        f"Recovery in {len(recoveries_s)}: median {np.median(recoveries_s):.1f} s, longest {max(recoveries_s):.1f} s\n"
    )
    header = ["Subject", "Ratio", "Baseline", "I", "Early II", "Late II", "III", "IV", "Recovery"]
    print_table(header, map(finger_row, FINGER_STRAINS_S))
    stands = [case.ratio() for case in real_stands()]
    known = [ratio for ratio in stands if ratio]
    print(f"30:15 in {len(known)} of {len(stands)} stands: {min(known):.2f} to {max(known):.2f}\n")
    print_table(
        ["", "E:I", "Valsalva ratio", "30:15", "Recovery, s", "Fall on standing, mmHg"], simulated_rows()
    )


if __name__ == "__main__":
    main()
