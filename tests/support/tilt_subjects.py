"""The tilt tests of prcp, and the IDLE at rest and upright in each manoeuvre."""

import csv
import functools
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtmonitor.base.arrays import Floats
from rtmonitor.base.events import Beats
from rtmonitor.config.narl import NarlSettings
from rtmonitor.config.settings import Config
from rtmonitor.indices.narl.selection import choose_orders
from rtmonitor.sources.replay import read_beats
from tests.support.altered_series import Series
from tests.support.data import database

CHOSEN_ON = ("12726", "12734", "12744", "12755", "12819", "12821")
"""The other four subjects have shaped no default."""
REST_S = 120.0
SETTLING_S = {"rapid": 30.0, "stand": 30.0, "slow": 80.0}
COURSE_S = np.arange(-120.0, 150.0)
DEFAULT, WINDOWED = NarlSettings(), NarlSettings(mode="windowed")
FIXED_PENALTY = NarlSettings(cubic_order=1, linear_penalty=1.0, nonlinear_penalty=10.0)
"""The defaults of version 0.1."""


class Manoeuvre(NamedTuple):
    up_s: float
    down_s: float
    kind: str


class Trace(NamedTuple):
    time_s: Floats
    idle: Floats

    def during(self, start_s: float, end_s: float) -> Floats:
        return self.idle[(self.time_s >= start_s) & (self.time_s < end_s) & np.isfinite(self.idle)]

    def epochs(self, manoeuvre: Manoeuvre) -> tuple[Floats, Floats]:
        up_s, down_s, kind = manoeuvre
        return self.during(up_s - REST_S, up_s), self.during(up_s + SETTLING_S[kind], down_s)

    def medians(self, manoeuvres: Sequence[Manoeuvre]) -> Floats:
        """Rest and tilt for each manoeuvre. An epoch without values is NaN, and never counts as lower."""
        return np.array([[np.median(x) if len(x) else np.nan for x in self.epochs(m)] for m in manoeuvres])

    def pooled(self, manoeuvres: Sequence[Manoeuvre]) -> Floats:
        return np.array(
            [np.median(np.concatenate(x)) for x in zip(*map(self.epochs, manoeuvres), strict=True)]
        )

    def course(self, manoeuvre: Manoeuvre) -> Floats:
        return np.interp(manoeuvre.up_s + COURSE_S, self.time_s, self.idle)


class Subject:
    def __init__(self, path: Path) -> None:
        self.name, self._path = path.stem, str(path)
        with path.with_suffix(".markers.csv").open() as file:
            markers = list(csv.DictReader(file))
        self.manoeuvres = [
            Manoeuvre(float(up["time_s"]), float(down["time_s"]), up["note"])
            for up, down in pairwise(markers)
            if up["label"] == "upright"
        ]
        self.rapid = [manoeuvre for manoeuvre in self.manoeuvres if manoeuvre.kind == "rapid"]
        self._beats: dict[NarlSettings, Beats] = {}
        self.series = Series(self.beats(DEFAULT))
        self.first_rest_ms = self.series.nn_ms[self.series.time_s < self.manoeuvres[0].up_s]
        self.cuts = np.searchsorted(self.series.time_s, [float(marker["time_s"]) for marker in markers])

    @functools.cached_property
    def by_aic(self) -> NarlSettings:
        return choose_orders(self.first_rest_ms)[0].settings

    def beats(self, settings: NarlSettings) -> Beats:
        if settings not in self._beats:
            self._beats[settings] = read_beats(self._path, Config(narl=settings))
        return self._beats[settings]

    def trace(self, settings: NarlSettings = DEFAULT) -> Trace:
        beats = self.beats(settings)
        return Trace(beats["time_s"], beats["idle"])

    def altered(self, nn_ms: Floats) -> Trace:
        return Trace(self.series.time_s, self.series.idle(nn_ms, DEFAULT))


def read_subjects() -> list[Subject]:
    return [Subject(path) for path in sorted(database("prcp").glob("*.wqrs"))]


def groups_of(subjects: Sequence[Subject]) -> dict[str, list[Subject]]:
    return {
        "the six": [subject for subject in subjects if subject.name in CHOSEN_ON],
        "the four": [subject for subject in subjects if subject.name not in CHOSEN_ON],
        "all ten": list(subjects),
    }


def count_lower(medians: Floats) -> int:
    return int(np.sum(medians[..., 1] < medians[..., 0]))
