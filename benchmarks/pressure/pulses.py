"""Each beat's pressure against marks, and what pulses change in the alarms of real recordings."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from rtmonitor.base.signals import PULSE_WAVE
from tests.support.emergencies import MATCHING
from tests.support.pressure_records import (
    AGREEING_MMHG,
    arterial_cases,
    pressure_wave,
    raised_without_and_with_pulses,
    records_of,
    systolic_errors_mmhg,
    tilt_intervals,
)
from tests.support.running import play

from ..common import print_table

Rows = Iterator[list[object]]
TILT_ALARMS = ("asystole", "pause", "bradycardia", "tachycardia", "hypotension", "pressure_lost")
GROUPS = {"cardioinhibitory": "cardioinhibitory", "control": "control or POTS", "pots": "control or POTS"}


def mark_rows() -> Rows:
    records = records_of("finger_pressure")
    for kept_rate_hz in (None, 50, 20):
        errors_mmhg = np.concatenate([systolic_errors_mmhg(record, kept_rate_hz) for record in records])
        shares = (
            np.abs(errors_mmhg) <= AGREEING_MMHG,
            np.isnan(errors_mmhg),
            np.abs(errors_mmhg) > AGREEING_MMHG,
        )
        yield [
            f"{kept_rate_hz or 250} Hz",
            f"{len(errors_mmhg):,}",
            *(f"{100 * share.mean():.1f}" for share in shares),
            f"{np.nanmedian(errors_mmhg):+.1f}",
        ]


def challenge_rows() -> Rows:
    cases = arterial_cases()
    is_true = np.array([case.is_true for case in cases])
    for lead, name in enumerate(("first", "second")):
        alone, witnessed = np.array([raised_without_and_with_pulses(case, lead) for case in cases]).T
        for title, kinds in (("asystole and bradycardia", ("Asystole", "Bradycardia")), ("all", MATCHING)):
            is_kind = np.array([case.kind in kinds for case in cases])
            true, false = is_kind & is_true, is_kind & ~is_true
            counts = (f"{alone[of].sum()}, then {witnessed[of].sum()} of {of.sum()}" for of in (true, false))
            yield [name, title, *counts, (true & alone & ~witnessed).sum()]


def tilt_rows() -> Rows:
    counts: dict[tuple[str, str], Counter[str]] = {}
    for record in records_of("syncope"):
        group, intervals = GROUPS.get(record.split("_")[0], "other faint"), tilt_intervals(record)
        for source, inputs in {
            "intervals": [intervals],
            "both": [pressure_wave("syncope", record), intervals],
            "pressure": [pressure_wave("syncope", record, PULSE_WAVE)],
        }.items():
            counts.setdefault((group, source), Counter()).update({"tilts", *play(inputs).raised_names})
    for (group, source), count in counts.items():
        yield [f"{group} ({count['tilts']})", source, *(count[name] for name in TILT_ALARMS)]


def main() -> None:
    print_table(
        ["Wave", "Marks", "Within 2 mmHg, %", "Unknown, %", "Further off, %", "Median error"], mark_rows()
    )
    print_table(
        ["Lead", "Alarms", "True ones raised", "False ones repeated", "True ones lost"], challenge_rows()
    )
    print_table(["Tilts", "From", *(f"`{name}`" for name in TILT_ALARMS)], tilt_rows())


if __name__ == "__main__":
    main()
