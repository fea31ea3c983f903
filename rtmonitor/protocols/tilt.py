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
from ..alarms.rule import Rule, says
from ..base.arrays import Floats
from ..base.summaries import PhaseSummary, ProtocolSummary
from ..base.text import clock_text, number_text
from ..config.settings import Config
from .protocol import Protocol, ReportTable, known, matches

ADOLESCENT_YEARS = (12, 20)
# The rise and the peak are read from the median of this many rates, so that a breath or an artefact sets neither.
STEADY_BEATS = 15
MAX_RATE_BPM = 300


@dataclass
class _Manoeuvre:
    start_s: float
    supine_bpm: float
    end_s: float = math.nan
    peak_bpm: float = math.nan


class TiltFigures(TypedDict):
    start_s: float
    upright_s: float
    supine_bpm: float | None
    peak_bpm: float | None
    rise_bpm: float | None


class TiltSummary(ProtocolSummary):
    rise_criterion_bpm: float
    time_upright_s: float
    tilts: list[TiltFigures]


class Tilt(Protocol):
    heading = "Tilts"
    next_markers: Mapping[str, str] = {"supine": "upright", "upright": "supine"}
    stage = "supine"

    def __init__(self, engine: Engine, config: Config) -> None:
        super().__init__(engine, config)
        self._settings = s = config.tilt
        is_adolescent = ADOLESCENT_YEARS[0] <= config.protocol.age_years < ADOLESCENT_YEARS[1]
        self._rise_bpm = s.adolescent_rise_bpm if is_adolescent else s.rise_bpm
        self._tilts: list[_Manoeuvre] = []
        self._recent_bpm: deque[float] = deque(maxlen=STEADY_BEATS)
        self._supine_rates: deque[tuple[float, float]] = deque(
            maxlen=int(s.supine_rate_s * MAX_RATE_BPM / 60)
        )
        hysteresis_bpm, clear_s = config.alarms.rate_hysteresis_bpm, config.alarms.clear_delay_s
        self._rise = Rule(
            "orthostatic_tachycardia",
            "low",
            lambda c: (c.value, f"heart-rate criterion met: {c.value:.0f} bpm over the supine rate"),
            raise_at=self._rise_bpm,
            includes_limit=True,
            clear_at=self._rise_bpm - hysteresis_bpm,
            raise_after_s=s.rise_sustained_s,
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

    def mark(self, label: str, time_s: float, now_s: float) -> None:
        s = self._settings
        if self.at_rest and matches(s.upright_pattern, label):
            rates = [
                bpm for beat_s, bpm in self._supine_rates if time_s - s.supine_rate_s <= beat_s <= time_s
            ]
            self._tilts.append(_Manoeuvre(time_s, statistics.median(rates) if rates else math.nan))
            self._supine_rates.clear()
            self.engine.switch_on(self._rise, self._drop)
            self.stage, self.at_rest, self.due_s = "upright", False, time_s + s.rise_within_s
        elif not self.at_rest and matches(s.supine_pattern, label):
            self._tilts[-1].end_s = time_s
            self.engine.switch_off(self._rise, self._drop, now_s=now_s)
            self.stage, self.at_rest, self.due_s = "supine", True, math.inf

    def on_due(self, now_s: float) -> None:
        self.engine.raise_no_more(self._rise)
        self.due_s = math.inf

    def beats(self, time_s: Floats, seen_s: Floats, rate_bpm: Floats) -> None:
        self.engine.observe({self._slow: rate_bpm}, seen_s, time_s, rate_bpm)
        rise_bpm, drop_bpm = np.full((2, len(time_s)), np.nan)
        for beat, (beat_s, bpm) in enumerate(zip(time_s.tolist(), rate_bpm.tolist(), strict=True)):
            if math.isnan(bpm):
                continue
            self._recent_bpm.append(bpm)
            if self.at_rest:
                self._supine_rates.append((beat_s, bpm))
                continue
            tilt, steady_bpm = self._tilts[-1], statistics.median(self._recent_bpm)
            if beat_s >= tilt.start_s + self._settings.drop_settle_s and not steady_bpm <= tilt.peak_bpm:
                tilt.peak_bpm = steady_bpm
            rise_bpm[beat], drop_bpm[beat] = steady_bpm - tilt.supine_bpm, tilt.peak_bpm - bpm
        if not self.at_rest:
            self.engine.observe({self._rise: rise_bpm, self._drop: drop_bpm}, seen_s, time_s)

    def status(self, now_s: float) -> str:
        if self.at_rest:
            return "supine"
        tilt = self._tilts[-1]
        rise_bpm = statistics.median(self._recent_bpm or [math.nan]) - tilt.supine_bpm
        rise = "no supine rate" if math.isnan(rise_bpm) else f"{rise_bpm:+z.0f} bpm"
        return f"upright {clock_text(now_s - tilt.start_s)}, {rise}"

    def summary(self, now_s: float, phases: Sequence[PhaseSummary]) -> TiltSummary:
        tilts = [
            TiltFigures(
                start_s=tilt.start_s,
                upright_s=(now_s if math.isnan(tilt.end_s) else tilt.end_s) - tilt.start_s,
                supine_bpm=known(tilt.supine_bpm),
                peak_bpm=known(tilt.peak_bpm),
                rise_bpm=known(tilt.peak_bpm - tilt.supine_bpm),
            )
            for tilt in self._tilts
        ]
        upright_s = sum(tilt["upright_s"] for tilt in tilts)
        return TiltSummary(
            name="tilt", rise_criterion_bpm=self._rise_bpm, time_upright_s=upright_s, tilts=tilts
        )

    @staticmethod
    def report(summary: TiltSummary) -> list[str | ReportTable]:
        rows = [
            (
                *map(clock_text, (tilt["start_s"], tilt["upright_s"])),
                *(number_text(bpm, 0) for bpm in (tilt["supine_bpm"], tilt["peak_bpm"])),
                number_text(tilt["rise_bpm"], 0, signed=True),
            )
            for tilt in summary["tilts"]
        ]
        return [
            f"Time upright: {clock_text(summary['time_upright_s'])}. "
            f"The criterion is a sustained rise of {summary['rise_criterion_bpm']:.0f} bpm.",
            ReportTable(("Start", "Upright for", "Supine, bpm", "Upright peak, bpm", "Rise, bpm"), rows),
        ]


PROTOCOL = Tilt
