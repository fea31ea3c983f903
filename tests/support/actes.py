"""The 18 graded cycle tests of the ACTES study (Chabert, Mongin, Hermand, Collado and Hue)."""

import csv
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from rtmonitor.base.arrays import Floats
from tests.support.data import database


@dataclass(frozen=True)
class CycleTest:
    subject: int
    age_years: float
    thresholds_w: tuple[float, float]
    """The power at the first and second ventilatory thresholds."""
    rr_ms: Floats
    time_s: Floats
    """The intervals summed, as the monitor times them."""
    power_w: Floats

    @property
    def load_s(self) -> float:
        return float(self.time_s[np.flatnonzero(self.power_w > 0)[0]])

    @property
    def recovery_s(self) -> float:
        """The end of the highest step."""
        return float(self.time_s[np.flatnonzero(self.power_w == self.power_w.max())[-1]])


def load_tests() -> list[CycleTest]:
    folder = database("actes")
    rows = defaultdict(list)
    with (folder / "test_measure.csv").open() as file:
        for row in csv.DictReader(file):
            if row["RR"]:
                rows[row["ID"]].append((float(row["RR"]), float(row["power"])))
    tests = []
    with (folder / "subject-info.csv").open() as file:
        for info in csv.DictReader(file):
            rr_ms, power_w = np.array(rows[info["ID"]]).T.copy()
            thresholds_w = (float(info["P_vt1"]), float(info["P_vt2"]))
            time_s = np.cumsum(rr_ms) / 1000
            tests.append(CycleTest(int(info["ID"]), float(info["age"]), thresholds_w, rr_ms, time_s, power_w))
    return tests
