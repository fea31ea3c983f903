"""The exercise protocol: the target rate, the DFA crossings, and the recovery."""

import math
import statistics
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import cast

from ...alarms.engine import Engine
from ...alarms.general import tachycardia
from ...alarms.rule import Rule, says
from ...base.arrays import Floats
from ...base.events import Beats
from ...base.summaries import PhaseSummary
from ...base.text import clock_text, number_text
from ...config.settings import Config
from ..labels import StageLabels
from ..protocol import Protocol, ReportTable, known
from ..wordings import EXERCISE_WORDINGS
from . import answer
from .beat_log import BeatLog
from .cosine_response import CosinePhase, cosine_response, report_cosine
from .results import BoutFigures, ExerciseSummary
from .thresholds import find_thresholds

RECOVERY_MARKS_S = (60.0, 120.0)
# The rate at a moment is the median of this many, and unknown if the last beat is older than this.
STEADY_BEATS = 9
STALE_S = 5.0
# A typed marker arrives some time after the moment that it marks.
REMEMBERED_BEATS = 1000


@dataclass
class _Bout:
    start_s: float
    peak_bpm: float = math.nan
    end_s: float = math.nan
    end_bpm: float = math.nan
    falls_bpm: list[float] = field(default_factory=list)


class Exercise(Protocol):
    heading = "Exercise"
    next_markers: Mapping[str, str] = {"rest": "load", "load": "recovery", "recovery": "load"}
    kept_intervals = 2000  # Pavlov's figures choose a steady stretch of up to 500 from these.

    def __init__(self, engine: Engine, config: Config) -> None:
        super().__init__(engine, config)
        self._settings = s = config.exercise
        self._labels = StageLabels(s, EXERCISE_WORDINGS, "load", "recovery")
        self._max_bpm = s.predicted_max_bpm(config.protocol.age_years)
        self._limit_bpm = s.unknown_age_limit_bpm
        if config.protocol.age_years:
            self._limit_bpm = max(s.min_limit_bpm, self._max_bpm * s.limit_pct / 100)
        self.alpha1_levels = config.thresholds.first_alpha1, config.thresholds.second_alpha1
        self._bouts: list[_Bout] = []
        self._log = BeatLog()
        self._recent_bpm: deque[float] = deque(maxlen=STEADY_BEATS)
        self._steady_rates: deque[tuple[float, float]] = deque(maxlen=REMEMBERED_BEATS)
        self._target_bpm = self._max_bpm * s.target_pct / 100
        hysteresis_bpm, clear_s = config.alarms.rate_hysteresis_bpm, config.alarms.clear_delay_s
        self._target = Rule(
            "target_rate",
            "low",
            lambda c: (c.value, f"target reached: {c.value:.0f} bpm, {self._share(c.value)}"),
            raise_at=self._target_bpm,
            clear_at=self._target_bpm - hysteresis_bpm,
            raise_after_s=s.target_delay_s,
            clear_after_s=clear_s,
        )
        self._slow_recovery = Rule(
            "slow_recovery",
            "low",
            lambda c: (c.value, f"heart-rate criterion met: a fall of {c.value:.0f} bpm in one minute"),
            below=True,
            raise_at=s.slow_recovery_bpm,
            includes_limit=True,
            clear_at=s.slow_recovery_bpm + hysteresis_bpm,
            clear_after_s=clear_s,
        )
        self._crossings = [
            Rule(
                name,
                None,
                says(f"DFA alpha 1 fell under {level:g}"),
                reads_column="dfa_alpha1",
                below=True,
                raise_at=level,
                clear_at=None,
                raise_after_s=s.crossing_sustained_s,
            )
            for name, level in (
                ("dfa_first_crossing", s.first_crossing),
                ("dfa_second_crossing", s.second_crossing),
            )
        ]
        engine.add(self._target, self._slow_recovery, *self._crossings, is_on=False)

    def _share(self, bpm: float) -> str:
        return f"{100 * bpm / self._max_bpm:.0f} % of the predicted maximum"

    def _rate_bpm(self, time_s: float) -> float:
        earlier = (rate for rate in reversed(self._steady_rates) if rate[0] <= time_s)
        beat_s, bpm = next(earlier, (time_s, math.nan))
        return bpm if time_s - beat_s <= STALE_S else math.nan

    def mark(self, label: str, time_s: float, now_s: float) -> None:
        if self._labels.leads_to("load", label, self.stage):
            self._bouts.append(_Bout(time_s))
            self.engine.switch_off(self._slow_recovery, now_s=now_s)
            self.engine.switch_on(self._target, *self._crossings)
            self.engine.revise(tachycardia(self.config.alarms, self._limit_bpm))
            self.stage, self.at_rest, self.due_s = "load", False, math.inf
        elif self._labels.leads_to("recovery", label, self.stage):
            if self.stage != "load":  # The operator forgot to mark the load.
                self._bouts.append(_Bout(time_s))
            self._bouts[-1].end_s, self._bouts[-1].end_bpm = time_s, self._rate_bpm(time_s)
            self.engine.switch_off(self._target, *self._crossings, now_s=now_s)
            self.engine.revise(tachycardia(self.config.alarms, self._limit_bpm))
            self.stage, self.at_rest, self.due_s = "recovery", False, time_s + RECOVERY_MARKS_S[0]

    def on_due(self, now_s: float) -> None:
        bout = self._bouts[-1]
        if len(bout.falls_bpm) == len(RECOVERY_MARKS_S):
            self.engine.revise(tachycardia(self.config.alarms))
            self.due_s = math.inf
            return
        bout.falls_bpm.append(bout.end_bpm - self._rate_bpm(self.due_s))
        if len(bout.falls_bpm) == 1:
            # The criterion is judged at this one moment; later beats can only clear it.
            self.engine.switch_on(self._slow_recovery)
            self.engine.observe({self._slow_recovery: bout.falls_bpm[0]}, now_s)
            self.engine.raise_no_more(self._slow_recovery)
        self.due_s = bout.end_s + (*RECOVERY_MARKS_S, self._settings.recovery_limit_s)[len(bout.falls_bpm)]

    def beats(self, time_s: Floats, seen_s: Floats, rate_bpm: Floats) -> None:
        for beat_s, bpm in zip(time_s.tolist(), rate_bpm.tolist(), strict=True):
            if not math.isnan(bpm):
                self._recent_bpm.append(bpm)
                steady_bpm = statistics.median(self._recent_bpm)
                self._steady_rates.append((beat_s, steady_bpm))
                if self.stage == "load" and not steady_bpm <= self._bouts[-1].peak_bpm:
                    self._bouts[-1].peak_bpm = steady_bpm
        if self.stage == "load":
            self.engine.observe({self._target: rate_bpm}, seen_s, time_s)
        elif self.stage == "recovery" and self._bouts[-1].falls_bpm:
            self.engine.observe({self._slow_recovery: self._bouts[-1].end_bpm - rate_bpm}, seen_s, time_s)

    def rows(self, beats: Beats) -> None:
        self._log.add(beats)

    def status(self, now_s: float) -> str:
        parts = [self.stage]
        if self._bouts:
            bout = self._bouts[-1]
            parts[0] += f" {clock_text(now_s - (bout.start_s if self.stage == 'load' else bout.end_s))}"
            falls = enumerate(bout.falls_bpm, 1)
            parts += [f"{-bpm:+z.0f} at {minute} min" for minute, bpm in falls if not math.isnan(bpm)]
        if math.isnan(self._max_bpm):
            parts.append("no --age, so no target")
        elif known(bpm := self._rate_bpm(now_s)):
            parts.append(f"{100 * bpm / self._max_bpm:.0f} % of max")
        return ", ".join(parts)

    def extend_phase(self, phase: PhaseSummary, nn_ms: Floats) -> PhaseSummary:
        from ...chaos.pavlov import steady_figures

        is_steady = len(nn_ms) and phase["stage"] != "recovery"
        return CosinePhase(**phase, cosine=steady_figures(nn_ms)) if is_steady else phase

    def summary(self, now_s: float, phases: Sequence[PhaseSummary]) -> ExerciseSummary:
        bouts = []
        for bout in self._bouts:
            falls_bpm = [*bout.falls_bpm, math.nan, math.nan]
            bouts.append(
                BoutFigures(
                    start_s=bout.start_s,
                    load_s=(now_s if math.isnan(bout.end_s) else bout.end_s) - bout.start_s,
                    peak_bpm=known(bout.peak_bpm),
                    peak_pct_of_predicted=known(100 * bout.peak_bpm / self._max_bpm),
                    end_of_load_bpm=known(bout.end_bpm),
                    recovery_1_min_bpm=known(falls_bpm[0]),
                    recovery_2_min_bpm=known(falls_bpm[1]),
                    peak_load=None,
                )
            )
        bouts_s = [(bout["start_s"], bout["start_s"] + bout["load_s"]) for bout in bouts]
        return ExerciseSummary(
            name="exercise",
            predicted_max_bpm=known(self._max_bpm),
            target_bpm=known(self._target_bpm),
            bouts=bouts,
            cosine=cosine_response(cast(Sequence[CosinePhase], phases)),
            load_unit=self.load.unit if self.load else None,
            cool_down="active",
            slow_recovery_bpm=self._settings.slow_recovery_bpm,
            steps=[],
            **find_thresholds(self._log.beats(), bouts_s, self.config),
        )

    @staticmethod
    def cohort_cells(summary: ExerciseSummary, phase: PhaseSummary) -> dict[str, float | str | None]:
        return answer.cohort_cells(summary, phase)

    @staticmethod
    def headline(summary: ExerciseSummary) -> str:
        return answer.headline(summary)

    @staticmethod
    def report(summary: ExerciseSummary) -> list[str | ReportTable]:
        limits = "No age was given, so there is no predicted maximum and no target."
        if max_bpm := summary["predicted_max_bpm"]:
            limits = f"Predicted maximum {max_bpm:.0f} bpm; target {summary['target_bpm']:.0f} bpm."
        header = (
            "Start",
            "Load for",
            "Peak, bpm",
            "% of predicted",
            "Fall after 1 min, bpm",
            "After 2 min, bpm",
        )
        rows = [
            (
                *map(clock_text, (bout["start_s"], bout["load_s"])),
                *(number_text(value, 0) for value in (bout["peak_bpm"], bout["peak_pct_of_predicted"])),
                *(number_text(bpm, 0) for bpm in (bout["recovery_1_min_bpm"], bout["recovery_2_min_bpm"])),
            )
            for bout in summary["bouts"]
        ]
        return [limits, ReportTable(header, rows)]

    @staticmethod
    def appendix(summary: ExerciseSummary) -> list[str | ReportTable]:
        return report_cosine(summary["cosine"])
