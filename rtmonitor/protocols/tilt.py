"""The tilt protocol: the rise on standing, and the drop from the upright peak."""

import math
import statistics
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from ..alarms.engine import Engine
from ..alarms.general import VENTRICULAR
from ..alarms.rule import Cause, Measure, Rule, says
from ..base.arrays import Floats
from ..base.summaries import PhaseSummary, ProtocolSummary
from ..base.text import clock_text, number_text
from ..config.settings import Config
from .labels import StageLabels
from .protocol import Protocol, ReportTable, known
from .sustained_rate import SustainedRate
from .wordings import TILT_WORDINGS

# Raj et al., CMAJ 194(10), 2022. For younger children there is no criterion.
ADOLESCENT_YEARS = (12, 20)
# The peak is read from the median of this many rates, so that neither a breath nor an artefact sets it.
STEADY_BEATS = 15
MAX_RATE_BPM = 300


@dataclass
class _Manoeuvre:
    start_s: float
    supine_bpm: float
    end_s: float = math.nan
    peak_bpm: float = math.nan
    sustained_bpm: float = math.nan
    """The highest rate that lasted, within the criterion's time."""


class TiltFigures(TypedDict):
    start_s: float
    upright_s: float
    supine_bpm: float | None
    peak_bpm: float | None
    rise_bpm: float | None
    """From `supine_bpm` to `sustained_bpm`, while `peak_bpm` is that of the whole tilt."""
    sustained_bpm: float | None
    meets_rise_criterion: bool | None
    remark: str


class TiltSummary(ProtocolSummary):
    rise_criterion_bpm: float | None
    rise_criterion: str
    time_upright_s: float
    tilts: list[TiltFigures]


class Tilt(Protocol):
    heading = "Tilts"
    next_markers: Mapping[str, str] = {"supine": "upright", "upright": "supine"}
    stage = "supine"

    def __init__(self, engine: Engine, config: Config) -> None:
        super().__init__(engine, config)
        self._settings = s = config.tilt
        self._labels = StageLabels(s, TILT_WORDINGS, "upright", "supine")
        age_years = config.protocol.age_years or math.inf
        self._rise_bpm = s.adolescent_rise_bpm if age_years < ADOLESCENT_YEARS[1] else s.rise_bpm
        if age_years < ADOLESCENT_YEARS[0]:
            self._rise_bpm = math.inf
        self._sustained = SustainedRate(s.rise_sustained_s, s.rise_readings_apart_s)
        self._tilts: list[_Manoeuvre] = []
        self._recent_bpm: deque[float] = deque(maxlen=STEADY_BEATS)
        self._supine_rates: deque[tuple[float, float]] = deque(
            maxlen=int(s.supine_rate_s * MAX_RATE_BPM / 60)
        )
        hysteresis_bpm, clear_s = config.alarms.rate_hysteresis_bpm, config.alarms.clear_delay_s
        self._rise = Rule(
            "orthostatic_tachycardia",
            "low",
            self._describe_rise,
            raise_at=self._rise_bpm,
            includes_limit=True,
            clear_at=self._rise_bpm - hysteresis_bpm,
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
        engine.add(self._rise, self._drop, self._slow)

    def _describe_rise(self, cause: Cause) -> tuple[float, str]:
        floor_bpm = self._settings.rise_floor_bpm
        over = f"{floor_bpm:g} bpm" if cause.detail < floor_bpm else "the supine rate"
        return cause.value, f"heart-rate criterion met: {cause.value:.0f} bpm over {over}"

    def _counted_from_bpm(self, tilt: _Manoeuvre) -> float:
        """A slow resting rate that rises to an ordinary one is no tachycardia. Unknown stays unknown."""
        return max(tilt.supine_bpm, self._settings.rise_floor_bpm)

    def mark(self, label: str, time_s: float, now_s: float) -> None:
        s = self._settings
        if self._labels.leads_to("upright", label, self.stage):
            rates = [
                bpm for beat_s, bpm in self._supine_rates if time_s - s.supine_rate_s <= beat_s <= time_s
            ]
            self._tilts.append(_Manoeuvre(time_s, statistics.median(rates) if rates else math.nan))
            self._supine_rates.clear()
            self.engine.switch_on(self._rise, self._drop)
            self.stage, self.at_rest = "upright", False
        elif self._labels.leads_to("supine", label, self.stage):
            self._tilts[-1].end_s = time_s
            self.engine.switch_off(self._rise, self._drop, now_s=now_s)
            self.stage, self.at_rest = "supine", True

    def beats(self, time_s: Floats, seen_s: Floats, rate_bpm: Floats) -> None:
        self.engine.observe({self._slow: rate_bpm}, seen_s, time_s, rate_bpm)
        rise_bpm, drop_bpm = np.full((2, len(time_s)), np.nan)
        for beat, (beat_s, bpm) in enumerate(zip(time_s.tolist(), rate_bpm.tolist(), strict=True)):
            if math.isnan(bpm):
                continue
            self._recent_bpm.append(bpm)
            self._sustained.add(beat_s, bpm)
            if self.at_rest:
                self._supine_rates.append((beat_s, bpm))
                continue
            tilt, steady_bpm = self._tilts[-1], statistics.median(self._recent_bpm)
            if beat_s >= tilt.start_s + self._settings.drop_settle_s and not steady_bpm <= tilt.peak_bpm:
                tilt.peak_bpm = steady_bpm
            rise_bpm[beat], drop_bpm[beat] = self._follow_rise(tilt, beat_s), tilt.peak_bpm - bpm
        if not self.at_rest:
            supine_bpm = np.full(len(time_s), self._tilts[-1].supine_bpm)
            values: dict[Rule | Measure, Floats] = {self._rise: rise_bpm, self._drop: drop_bpm}
            self.engine.observe(values, seen_s, time_s, details=supine_bpm)

    def _follow_rise(self, tilt: _Manoeuvre, beat_s: float) -> float:
        """The rise that the criterion judges, so that the alarm and the summary cannot disagree."""
        s, bpm = self._settings, self._sustained.bpm
        upright_s = beat_s - self._sustained.lag_s - tilt.start_s
        if upright_s < s.rise_readings_apart_s or math.isnan(bpm):
            return math.nan
        rise_bpm = bpm - self._counted_from_bpm(tilt)
        if upright_s > s.rise_within_s:  # It can still clear the alarm, but no longer raise it.
            return rise_bpm if rise_bpm < self._rise_bpm else math.nan
        if not bpm <= tilt.sustained_bpm:
            tilt.sustained_bpm = bpm
        return rise_bpm

    def status(self, now_s: float) -> str:
        if self.at_rest:
            return "supine"
        tilt = self._tilts[-1]
        rise_bpm = statistics.median(self._recent_bpm or [math.nan]) - tilt.supine_bpm
        rise = "no supine rate" if math.isnan(rise_bpm) else f"{rise_bpm:+z.0f} bpm"
        return f"upright {clock_text(now_s - tilt.start_s)}, {rise}"

    def _remark(self, tilt: _Manoeuvre) -> str:
        floor_bpm = self._settings.rise_floor_bpm
        if math.isnan(tilt.supine_bpm):
            return "no supine rate"
        if math.isnan(tilt.sustained_bpm):
            return "too short, or too few beats"
        is_floored = tilt.supine_bpm < floor_bpm and math.isfinite(self._rise_bpm)
        return f"{tilt.sustained_bpm - floor_bpm:+z.0f} from {floor_bpm:g} bpm" * is_floored

    def _figures(self, tilt: _Manoeuvre, now_s: float) -> TiltFigures:
        excess_bpm = known(tilt.sustained_bpm - self._counted_from_bpm(tilt) - self._rise_bpm)
        return TiltFigures(
            start_s=tilt.start_s,
            upright_s=(now_s if math.isnan(tilt.end_s) else tilt.end_s) - tilt.start_s,
            supine_bpm=known(tilt.supine_bpm),
            peak_bpm=known(tilt.peak_bpm),
            rise_bpm=known(tilt.sustained_bpm - tilt.supine_bpm),
            sustained_bpm=known(tilt.sustained_bpm),
            meets_rise_criterion=None if excess_bpm is None else excess_bpm >= 0,
            remark=self._remark(tilt),
        )

    def _criterion(self) -> str:
        s = self._settings
        rise = (
            f"The rise is to the highest rate that lasted {s.rise_readings_apart_s:g} s "
            f"in the first {s.rise_within_s / 60:g} minutes upright."
        )
        if math.isinf(self._rise_bpm):
            return f"{rise} Under the age of {ADOLESCENT_YEARS[0]} there is no criterion for it."
        return (
            f"{rise} The criterion is {self._rise_bpm:g} bpm, from a supine rate taken as at least "
            f"{s.rise_floor_bpm:g} bpm. Hypotension, which would rule it out, is not judged."
        )

    def summary(self, now_s: float, phases: Sequence[PhaseSummary]) -> TiltSummary:
        tilts = [self._figures(tilt, now_s) for tilt in self._tilts]
        return TiltSummary(
            name="tilt",
            rise_criterion_bpm=known(self._rise_bpm),
            rise_criterion=self._criterion(),
            time_upright_s=sum(tilt["upright_s"] for tilt in tilts),
            tilts=tilts,
        )

    @staticmethod
    def report(summary: TiltSummary) -> list[str | ReportTable]:
        if not summary["tilts"]:
            return ["No tilt was marked."]
        verdicts = {True: "met", False: "not met", None: "not judged"}
        rows = [
            (
                *map(clock_text, (tilt["start_s"], tilt["upright_s"])),
                *(number_text(bpm, 0) for bpm in (tilt["supine_bpm"], tilt["sustained_bpm"])),
                number_text(tilt["rise_bpm"], 0, signed=True),
                ": ".join(filter(None, (verdicts[tilt["meets_rise_criterion"]], tilt["remark"]))),
                number_text(tilt["peak_bpm"], 0),
            )
            for tilt in summary["tilts"]
        ]
        header = ("Start", "Upright for", "Supine, bpm", "Sustained, bpm", "Rise, bpm", "Criterion")
        return [
            f"Time upright: {clock_text(summary['time_upright_s'])}. {summary['rise_criterion']}",
            ReportTable((*header, "Peak of the whole tilt, bpm"), rows),
        ]


PROTOCOL = Tilt
