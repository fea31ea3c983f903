"""Follows the markers from one tilt to the next, and raises the alarms on the upright rate."""

import math
import statistics
from collections import deque
from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Any, Literal

import numpy as np

from ...alarms.engine import Engine
from ...alarms.general import VENTRICULAR
from ...alarms.rule import Cause, Measure, Rule, says
from ...base.arrays import Floats
from ...base.heartbeat import Observation
from ...base.pressure import PressureReading
from ...base.summaries import Finding, PhaseSummary
from ...base.text import clock_text
from ...config.settings import Config
from ..drugs import ProtocolWithDrugs
from ..labels import StageLabels
from ..protocol import known
from ..sustained_rate import SustainedRate
from ..wordings import TILT_WORDINGS
from .course import TiltCourse
from .figures import TiltSummary
from .pressure_alarms import PressureAlarms
from .pressures import SupinePressure
from .report import headline, report
from .results import TiltResult, faint_s, result_of
from .rise import rise_criterion, rise_limit_bpm

# The peak is read from the median of this many rates, so that neither a breath nor an artefact sets it.
STEADY_BEATS = 15
MAX_RATE_BPM = 300


class Tilt(ProtocolWithDrugs):
    heading = "Tilts"
    next_markers: Mapping[str, str] = {"supine": "upright", "upright": "supine"}
    stage = "supine"
    headline = staticmethod(headline)
    report = staticmethod(report)

    def __init__(self, engine: Engine, config: Config) -> None:
        super().__init__(engine, config)
        self._settings = s = config.tilt
        self._labels = StageLabels(s, TILT_WORDINGS, "upright", "supine")
        self._sustained = SustainedRate(s.rise_sustained_s, s.rise_readings_apart_s)
        self._earlier: list[TiltResult] = []
        self._course: TiltCourse | None = None
        """The present tilt, or the last one while the subject is supine."""
        self._recent_bpm: deque[float] = deque(maxlen=STEADY_BEATS)
        self._supine_rates: deque[tuple[float, float]] = deque(
            maxlen=int(s.supine_rate_s * MAX_RATE_BPM / 60)
        )
        self._supine_pressure = SupinePressure(s.supine_rate_s)
        self._has_pressure = False
        self._add_rate_rules()
        self._pressure_alarms = PressureAlarms(engine, s)

    def _add_rate_rules(self) -> None:
        s, limit_bpm = self._settings, rise_limit_bpm(self.config)
        hysteresis_bpm, clear_s = self.config.alarms.rate_hysteresis_bpm, self.config.alarms.clear_delay_s
        self._rise = Rule(
            "orthostatic_tachycardia",
            "low",
            self._describe_rise,
            raise_at=limit_bpm,
            includes_limit=True,
            clear_at=limit_bpm - hysteresis_bpm,
            clear_after_s=clear_s,
        )
        self._drop = Rule(
            "rate_drop",
            "medium",
            lambda c: (c.value, f"{c.value:.0f} bpm under the upright peak"),
            raise_at=s.drop_bpm,
            clear_at=s.drop_bpm - hysteresis_bpm,
            raise_after_s=s.drop_sustained_s,
            clear_after_s=clear_s,
            explained_by=VENTRICULAR,
        )
        self._slow = Rule(
            "slow_rate",
            None,
            says(f"heart-rate criterion met: under {s.slow_bpm:g} bpm for over {s.slow_s:g} s"),
            below=True,
            raise_at=s.slow_bpm,
            clear_at=s.slow_bpm,
            raise_after_s=s.slow_s,
        )
        self.engine.add(self._rise, self._drop, self._slow)

    def _describe_rise(self, cause: Cause) -> tuple[float, str]:
        supine_bpm, floor_bpm = cause.detail, self._settings.rise_floor_bpm
        over = f"{floor_bpm:g} bpm" if supine_bpm < floor_bpm else "the supine rate"
        return cause.value, f"heart-rate criterion met: {cause.value:.0f} bpm over {over}"

    @property
    def _upright(self) -> TiltCourse | None:
        """The present tilt, or None while the subject is supine."""
        return None if self.at_rest else self._course

    def mark(self, label: str, time_s: float, now_s: float) -> None:
        self.note(label, time_s)
        if self._labels.leads_to("upright", label, self.stage):
            self._begin_tilt(time_s, now_s)
            self.engine.switch_on(self._rise, self._drop)
            self.stage, self.at_rest = "upright", False
        elif self._course and self._labels.leads_to("supine", label, self.stage):
            self._course.end_s = time_s
            self.engine.switch_off(self._rise, self._drop, now_s=now_s)
            self._pressure_alarms.end_tilt(now_s)
            self.stage, self.at_rest = "supine", True

    def _begin_tilt(self, start_s: float, now_s: float) -> None:
        if self._course:
            self._earlier.append(result_of(self._course, self.drugs, now_s))
        span_s = self._settings.supine_rate_s
        rates = [bpm for beat_s, bpm in self._supine_rates if start_s - span_s <= beat_s <= start_s]
        supine_bpm = statistics.median(rates or [math.nan])
        self._course = TiltCourse(self.config, start_s, supine_bpm, self._supine_pressure)
        self._supine_rates.clear()
        self._supine_pressure = SupinePressure(span_s)
        self._pressure_alarms.begin_tilt(start_s)

    def beats(self, time_s: Floats, seen_s: Floats, rate_bpm: Floats) -> None:
        self.engine.observe({self._slow: rate_bpm}, seen_s, time_s, rate_bpm)
        rise_bpm, drop_bpm = np.full((2, len(time_s)), np.nan)
        course, upright = self._course, self._upright
        for beat, (beat_s, bpm) in enumerate(zip(time_s.tolist(), rate_bpm.tolist(), strict=True)):
            if course and course.follows(beat_s):
                course.slowing.add_rate(beat_s, bpm)
            if math.isnan(bpm):
                continue
            self._recent_bpm.append(bpm)
            self._sustained.add(beat_s, bpm)
            if not upright:
                self._supine_rates.append((beat_s, bpm))
                continue
            upright.rise.follow_peak(beat_s, statistics.median(self._recent_bpm))
            rise_bpm[beat] = upright.rise.follow(beat_s, self._sustained)
            drop_bpm[beat] = upright.rise.peak_bpm - bpm
            if self._has_pressure:
                self._pressure_alarms.add_rate(upright, beat_s, seen_s.item(beat), bpm)
        if upright:
            supine_bpm = np.full(len(time_s), upright.rise.supine_bpm)
            values: dict[Rule | Measure, Floats] = {self._rise: rise_bpm, self._drop: drop_bpm}
            self.engine.observe(values, seen_s, time_s, details=supine_bpm)

    def observe(self, seen: Observation) -> None:
        course = self._course
        if course and (course.follows(seen.evidence_s) or course.slowing.is_in_silence):
            course.slowing.observe(seen)

    def intervals(self, time_s: Floats, interval_s: Floats) -> None:
        if course := self._course:
            for beat_s, length_s in zip(time_s.tolist(), interval_s.tolist(), strict=True):
                if course.follows(beat_s) or course.follows(beat_s - length_s):
                    course.slowing.add_interval(beat_s, length_s)

    def pressure(self, reading: PressureReading) -> None:
        self._has_pressure = True
        course = self._course
        if self.at_rest:
            self._supine_pressure.add(reading)
        if course and course.follows(reading.measured_s):
            course.add_pressure(reading)
        self._pressure_alarms.add_pressure(self._upright, reading)

    def status(self, now_s: float) -> str:
        if not (course := self._upright):
            return "supine"
        rise_bpm = statistics.median(self._recent_bpm or [math.nan]) - course.rise.supine_bpm
        rise = "no supine rate" if math.isnan(rise_bpm) else f"{rise_bpm:+z.0f} bpm"
        change_mmhg = course.systolic_change_mmhg(now_s)
        change = "" if math.isnan(change_mmhg) else f", {change_mmhg:+z.0f} mmHg"
        return f"upright {clock_text(now_s - course.start_s)}, {rise}{change}"

    def _results(self, now_s: float) -> list[TiltResult]:
        last = [result_of(self._course, self.drugs, now_s)] if self._course else []
        return deepcopy(self._earlier) + last

    def findings(self, now_s: float) -> list[Finding]:
        return [finding for result in self._results(now_s) for finding in result.findings]

    def summary(self, now_s: float, phases: Sequence[PhaseSummary]) -> TiltSummary:
        tilts = [result.figures for result in self._results(now_s)]
        return TiltSummary(
            name="tilt",
            rise_criterion_bpm=known(rise_limit_bpm(self.config)),
            rise_criterion=rise_criterion(self.config),
            time_upright_s=sum(tilt["upright_s"] for tilt in tilts),
            tilts=tilts,
            drugs=deepcopy(self.drugs.given),
        )

    @staticmethod
    def cohort_cells(summary: TiltSummary, phase: PhaseSummary) -> dict[str, float | str | None]:
        """A tilt's response stands in each of its upright phases. Its rise stands in the first, to count once."""
        begun = [tilt for tilt in summary["tilts"] if tilt["start_s"] <= phase["start_s"]]
        own: Mapping[str, Any] = begun[-1] if begun and phase["stage"] == "upright" else {}
        cells = {name: own.get(name) for name in ("response", "response_reason", "after_drug")}
        return cells | {"rise_bpm": own.get("rise_bpm") if own.get("start_s") == phase["start_s"] else None}

    @staticmethod
    def faint(summary: TiltSummary, phase: PhaseSummary) -> Literal["within", "before"] | None:
        begun = [tilt for tilt in summary["tilts"] if tilt["start_s"] <= phase["start_s"]]
        if not begun or (time_s := faint_s(begun[-1])) is None:
            return None
        if phase["stage"] != "upright":
            return "before"
        return "within" if round(time_s - phase["end_s"], 3) <= 0 else None
