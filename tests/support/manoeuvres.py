"""Manoeuvres of the autonomic battery as intervals, real and simulated, and false beats to splice into them."""

import csv
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import wfdb

from rtmonitor import Marker, RrChunk, analyze
from rtmonitor.base.arrays import Floats
from rtmonitor.protocols.autonomic.results import RATIOS
from tests.support.beat_series import physiology
from tests.support.data import database
from tests.support.running import play

LEAD_IN_S = 60.0


def figures_of(inputs: list[Any], **settings: Any) -> list[dict[str, Any]]:
    monitor = play(inputs, **{"protocol.name": "autonomic"} | settings).monitor
    return monitor.summary_without_phases()["protocol"]["manoeuvres"]


class Case(NamedTuple):
    """One manoeuvre."""

    name: str
    rr_ms: Floats
    markers: list[tuple[float, str]]
    measured_until_s: float

    def figures(self) -> dict[str, Any]:
        return figures_of([*(Marker(*marker) for marker in self.markers), RrChunk(self.rr_ms)])[0]

    def ratio(self) -> float | None:
        figures = self.figures()
        return figures[RATIOS[figures["kind"]]]

    def places(self) -> range:
        """The intervals that the ratio may be taken from."""
        first, end = np.searchsorted(
            np.cumsum(self.rr_ms) / 1000, (self.markers[0][0], self.measured_until_s)
        )
        return range(first, min(end, len(self.rr_ms) - 3))

    def spliced(self, kind: str, place: int) -> "Case":
        false_ms = SPLICES[kind](*self.rr_ms[place : place + 3])
        return self._replace(rr_ms=np.concatenate((self.rr_ms[:place], false_ms, self.rr_ms[place + 3 :])))


SPLICES: dict[str, Callable[[float, float, float], list[float]]] = {
    "35 % early, with a full pause": lambda a, b, c: [0.65 * a, b + 0.35 * a, c],
    "20 % early, with a full pause": lambda a, b, c: [0.8 * a, b + 0.2 * a, c],
    "30 % early, resetting the sinus node": lambda a, b, c: [0.7 * a, 1.12 * b, c],
    "two early beats": lambda a, b, c: [0.65 * a, 0.6 * b, c + 0.35 * a + 0.4 * b],
    "a missed beat": lambda a, b, c: [a + b, c],
    "an extra beat": lambda a, b, c: [0.6 * a, 0.4 * a, b, c],
}
"""What becomes of three sinus intervals."""


def simulated_breathing(seed: int) -> Case:
    """Its breaths drift in pace and depth, and start at any point of their cycle."""
    rr_ms = physiology(seed)["deep breathing"]
    return Case(f"breathing {seed}", rr_ms[np.cumsum(rr_ms) < 170_000], [(95.0, "deep breathing")], 155.0)


def simulated_stand(seed: int) -> Case:
    return Case(f"stand {seed}", physiology(seed)["standing up"], [(90.0, "stand")], 120.0)


def read_markers(path: Path) -> list[dict[str, str]]:
    with path.with_suffix(".markers.csv").open() as file:
        return list(csv.DictReader(file))


def strain_references() -> dict[Path, float]:
    """The authors' Valsalva ratio, by each record's header."""
    with (database("valsalva") / "reference.csv").open() as file:
        rows = list(csv.DictReader(file))
    return {database("valsalva") / f"{row['record']}.hea": float(row["valsalva_ratio"]) for row in rows}


def real_strains() -> Iterator[Case]:
    """The beats that are found in each ECG, without their shapes or quality."""
    for path in strain_references():
        markers = [(float(row["time_s"]), row["label"]) for row in read_markers(path)]
        rr_ms = np.diff(analyze(path).beats["time_s"], prepend=0) * 1000
        yield Case(path.stem, rr_ms, markers, markers[-1][0] + 30)


def real_stands() -> Iterator[Case]:
    for path in sorted(database("prcp").glob("*.wqrs")):
        found = wfdb.rdann(str(path.with_suffix("")), "wqrs")
        beats_s = found.sample / found.fs
        for up_s in (
            float(r["time_s"]) for r in read_markers(path) if (r["label"], r["note"]) == ("upright", "stand")
        ):
            near_s = beats_s[(up_s - LEAD_IN_S < beats_s) & (beats_s < up_s + 60)]
            start_s = up_s - near_s[0]
            yield Case(
                f"{path.stem} at {up_s:.0f} s", np.diff(near_s) * 1000, [(start_s, "stand")], start_s + 30
            )
