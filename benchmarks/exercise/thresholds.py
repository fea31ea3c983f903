"""The crossings of DFA alpha 1 against the ventilatory thresholds of the ACTES cycle tests."""

from typing import Any

import numpy as np

from rtmonitor import Config, Marker, Monitor, RrChunk
from tests.support.actes import CycleTest, load_tests

from ..common import print_table

CROSSINGS = {"dfa_first_crossing": "0.75 against VT1", "dfa_second_crossing": "0.5 against VT2"}


def run_test(test: CycleTest) -> dict[str, Any]:
    monitor = Monitor(Config().changed({"protocol.name": "exercise", "protocol.age_years": test.age_years}))
    for item in (Marker(test.load_s, "load"), Marker(test.recovery_s, "recovery"), RrChunk(test.rr_ms)):
        monitor.feed(item)
    monitor.finish()
    return monitor.summary()


def main() -> None:
    tests = load_tests()
    summaries = [run_test(test) for test in tests]
    rows = []
    for number, (name, title) in enumerate(CROSSINGS.items()):
        pairs_w = [
            (np.interp(finding["start_s"], test.time_s, test.power_w), test.thresholds_w[number])
            for test, summary in zip(tests, summaries, strict=True)
            for finding in summary["findings"]
            if finding["name"] == name
        ]
        crossing_w, threshold_w = np.array(pairs_w).T
        difference_w = crossing_w - threshold_w
        rows.append(
            [
                title,
                f"{len(pairs_w)} of {len(tests)}",
                f"{difference_w.mean():+.0f} ± {difference_w.std(ddof=1):.0f} W",
                f"{np.corrcoef(crossing_w, threshold_w)[0, 1]:.2f}",
            ]
        )
    print_table(["Crossing", "Found", "Power, less the threshold's (mean ± SD)", "Pearson r"], rows)
    names = sorted({name for summary in summaries for name in summary["totals"]["alerts"]})
    print_table(
        ["Alarm", "Tests with it"],
        ([f"`{n}`", sum(n in s["totals"]["alerts"] for s in summaries)] for n in names),
    )


if __name__ == "__main__":
    main()
