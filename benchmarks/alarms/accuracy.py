"""Asystole, pause, flutter and rate alarms on real ECG."""

import numpy as np

from rtmonitor import EcgChunk
from tests.support.alarm_trials import (
    LONG_FLUTTER_S,
    asystole_delays_s,
    false_asystoles,
    flutter_delays_s,
    pauses_raised,
    raised,
    step_delay_s,
    times_s,
)
from tests.support.scoring import read_record, record_names

from ..common import print_table


def main() -> None:
    delays_s, false, oscillations = [], 0, 0
    for name in record_names("mitdb"):
        record = read_record("mitdb", name)
        alerts = raised([EcgChunk(record.samples, record.rate_hz, 0)])
        delays_s += asystole_delays_s(record)
        false += false_asystoles(record, alerts)
        oscillations += 0 if len(record.flutter_s) else len(times_s(alerts, "rapid_oscillation"))
        if name == "232":
            pauses = pauses_raised(record, alerts)
        if name == "207":
            flutter_s = flutter_delays_s(record)
    in_time = [delay_s for delay_s in delays_s if 4 <= delay_s <= 5.5]
    steps = {bpm: [step_delay_s(bpm, as_ecg) for as_ecg in (True, False)] for bpm in (160, 35)}
    print_table(
        ["Measure", "Result"],
        [
            [
                "12 s without beats, set into each mitdb record four times",
                f"`asystole` in {np.isfinite(delays_s).sum()} of {len(delays_s)}",
            ],
            [
                "of those, 4 to 5.5 s after the last beat",
                f"{len(in_time)} ({min(in_time):.2f} to {max(in_time):.2f} s)",
            ],
            ["pauses over 3 s in mitdb 232", "`pause` in {} of {}".format(*pauses)],
            ["false `asystole` in all of mitdb, flutter aside", false],
            [
                f"flutter of {LONG_FLUTTER_S:g} s or more in mitdb 207: high priority after",
                ", ".join(f"{s:.1f} s" for s in flutter_s),
            ],
            ["`rapid_oscillation` in the other 47 records", oscillations],
            *(
                [f"step from 80 to {bpm} bpm (ECG, intervals)", "{:.1f} s, {:.1f} s".format(*s)]
                for bpm, s in steps.items()
            ),
        ],
    )


if __name__ == "__main__":
    main()
