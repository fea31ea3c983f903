"""The exercise protocol: the alarms that follow its stages, its top line and its summary."""

import math
from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np

from ...alarms.engine import Engine
from ...alarms.general import tachycardia
from ...alarms.rule import Cause, Rule
from ...base.arrays import Floats
from ...base.events import Beats
from ...base.load import SAME_MOMENT_S, LoadTrace, load_text
from ...base.summaries import Finding, PhaseSummary
from ...base.text import clock_text
from ...config.settings import Config
from ..protocol import InferredStage, Protocol, ReportTable, known
from . import answer, cool_down, tables
from .beat_log import BeatLog
from .bout import RECOVERY_MARKS_S, Bout
from .cosine_response import KEPT_INTERVALS, CosinePhase, cosine_response, report_cosine
from .crossings import crossings
from .plateaus import BLOCK_S
from .results import BoutFigures, ExerciseSummary
from .stages import Stages
from .steps import Span, peak_load, step_figures, step_spans
from .thresholds import find_thresholds

# Measured load that lasts less, or ends at a lower rate, is a trial of the pedals or a warm-up. Its recovery says
# nothing, so it raises no `slow_recovery`.
LEAST_JUDGED_S, LEAST_JUDGED_BPM = 120.0, 100.0
# After a measured spell of load, the tachycardia limit stays raised for at most so many times its length.
LIMIT_LASTS_BOUTS = 5
# For this long after the measured load has begun a stage, the dashboard's key marks that same stage. The operator may
# have been reaching for it just then, and must not move the test on again.
CONFIRMING_S = 15.0
# Finding the steps of a longer bout would hold up the screen.
LONGEST_COUNTED_S = 3600.0


class Exercise(Protocol):
    heading = "Exercise"
    next_markers: Mapping[str, str] = {"rest": "load", "load": "recovery", "recovery": "load"}
    kept_intervals = KEPT_INTERVALS
    infers_stages = True
    cohort_cells = staticmethod(answer.cohort_cells)
    headline = staticmethod(answer.headline)
    report = staticmethod(tables.report)

    def __init__(self, engine: Engine, config: Config) -> None:
        super().__init__(engine, config)
        self._settings = s = config.exercise
        self._max_bpm = s.predicted_max_bpm(config.protocol.age_years)
        self._tachycardia_bpm = s.unknown_age_limit_bpm
        """The raised limit of `tachycardia`, under load and for a while after it."""
        if config.protocol.age_years:
            self._tachycardia_bpm = max(s.min_limit_bpm, self._max_bpm * s.limit_pct / 100)
        self.alpha1_levels = config.thresholds.first_alpha1, config.thresholds.second_alpha1
        self._stages, self._log = Stages(s, self._enter), BeatLog(self._bouts_s)
        self._bouts, self._workload = self._stages.bouts, self._stages.workload
        self.load = self._workload.trace
        self._entered_s, self._recovery_due_s, self._raised_limit_ends_s = 0.0, math.inf, math.inf
        self._was_label_used = False
        self._counted_steps = (math.nan, math.nan), 0
        """The span in which the measured steps were last counted for the screen, and how many it held."""
        self._target_bpm = self._max_bpm * s.target_pct / 100
        self._add_rules()

    def _add_rules(self) -> None:
        s, alarms = self._settings, self.config.alarms
        hysteresis_bpm, clear_s = alarms.rate_hysteresis_bpm, alarms.clear_delay_s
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
            self._describe_slow_recovery,
            below=True,
            raise_at=s.slow_fall_bpm,
            includes_limit=True,
            clear_at=s.slow_fall_bpm + hysteresis_bpm,
            clear_after_s=clear_s,
        )
        self.engine.add(self._target, self._slow_recovery, is_on=False)

    def _share(self, bpm: float) -> str:
        return f"{100 * bpm / self._max_bpm:.0f} % of the predicted maximum"

    def _describe_slow_recovery(self, cause: Cause) -> tuple[float, str]:
        limit = (
            f"the limit of {self._settings.slow_fall_bpm:g} {cool_down.assumption(self._settings.cool_down)}"
        )
        return (
            cause.value,
            f"heart-rate criterion met: a fall of {cause.value:.0f} bpm in one minute; {limit}",
        )

    def mark(self, label: str, time_s: float, now_s: float) -> None:
        self._was_label_used = self._stages.mark(label, time_s, now_s)
        self.load = self._workload.trace

    def understands(self, label: str) -> bool:
        return self._was_label_used

    def measure_load(self, trace: LoadTrace) -> None:
        self.load = self._workload.measured = trace

    def load_at(self, time_s: Floats) -> Floats:
        return self._workload.at(time_s)

    def read_load(self, until_s: float) -> None:
        if self._workload.measured:
            self._stages.watch.read(self._workload.measured, until_s)
            self._set_due()

    def finish(self, now_s: float) -> None:
        if self._workload.measured:
            self._stages.watch.finish(self._workload.measured)
            self._stages.follow_measured_load(now_s)

    def take_inferred(self) -> list[InferredStage]:
        inferred, self._stages.inferred = self._stages.inferred, []
        return inferred

    def _set_due(self) -> None:
        self.due_s = min(self._recovery_due_s, self._raised_limit_ends_s, self._stages.watch.news_s)

    @property
    def _has_lost_load(self) -> bool:
        """Whether the load that began this bout has stopped coming, so that nothing says the work goes on."""
        return self.stage == "load" and self._bouts[-1].is_measured and self._stages.watch.is_lost

    def _set_tachycardia_limit(self) -> None:
        """It is raised as soon as the load comes on, since the rate may be up before the stage is certain."""
        is_working = self.stage == "load" and not self._has_lost_load
        is_raised = is_working or self._raised_limit_ends_s < math.inf or self._stages.watch.may_be_working
        self.engine.revise(tachycardia(self.config.alarms, self._tachycardia_bpm if is_raised else 0.0))

    def _enter(self, now_s: float) -> None:
        """Sets the alarms and the timers for the stage that has just begun. Under load, the bout's end is infinite."""
        self.stage, self.at_rest, self._entered_s = self._stages.stage, False, now_s
        self.engine.switch_off(self._slow_recovery, now_s=now_s)
        if self.stage == "load":
            self.engine.switch_on(self._target)
        else:
            self.engine.switch_off(self._target, now_s=now_s)
        bout, limit_s = self._bouts[-1], self._settings.recovery_limit_s
        if self._stages.is_measured:
            limit_s = min(limit_s, LIMIT_LASTS_BOUTS * (bout.end_s - bout.start_s))
        self._recovery_due_s, self._raised_limit_ends_s = (
            bout.end_s + RECOVERY_MARKS_S[0],
            bout.end_s + limit_s,
        )
        self._set_tachycardia_limit()
        self._set_due()

    def on_due(self, now_s: float) -> None:
        if self.due_s == self._recovery_due_s:
            self._follow_recovery(self._bouts[-1], now_s)
        elif self.due_s == self._raised_limit_ends_s:
            self._raised_limit_ends_s = math.inf
        else:
            self._stages.follow_measured_load(now_s)
        self._set_tachycardia_limit()
        self._set_due()

    def _follow_recovery(self, bout: Bout, now_s: float) -> None:
        """Notes the fall in rate at the next of RECOVERY_MARKS_S, and judges it at the first."""
        bout.falls_bpm.append(bout.end_bpm - self._stages.rates.bpm_at(self._recovery_due_s))
        if len(bout.falls_bpm) == 1 and self._is_judged(bout):
            # The criterion is judged at this one moment; later beats can only clear it.
            self.engine.switch_on(self._slow_recovery)
            self.engine.observe({self._slow_recovery: bout.falls_bpm[0]}, now_s)
            self.engine.raise_no_more(self._slow_recovery)
        self._recovery_due_s = bout.end_s + (*RECOVERY_MARKS_S, math.inf)[len(bout.falls_bpm)]

    def _is_judged(self, bout: Bout) -> bool:
        """A recovery that only the measured load tells of must follow real work, and still be going on."""
        if not (self._stages.is_measured and (trace := self._workload.measured)):
            return True
        is_back = self._stages.watch.is_work(trace.value_at(self._recovery_due_s), trace.unit)
        return (
            bout.end_s - bout.start_s >= LEAST_JUDGED_S and bout.end_bpm >= LEAST_JUDGED_BPM and not is_back
        )

    def beats(self, time_s: Floats, seen_s: Floats, rate_bpm: Floats) -> None:
        rates = self._stages.rates.add(time_s, seen_s, rate_bpm)
        if self.stage == "load":
            self._bouts[-1].add(rates)
            self.engine.observe({self._target: rate_bpm}, seen_s, time_s)
        elif self.stage == "recovery" and self._bouts[-1].falls_bpm:
            self.engine.observe({self._slow_recovery: self._bouts[-1].end_bpm - rate_bpm}, seen_s, time_s)

    def rows(self, beats: Beats) -> None:
        self._log.add(beats)

    def next_marker(self, now_s: float) -> str:
        is_fresh = self._stages.is_measured and now_s < self._entered_s + CONFIRMING_S
        return self.stage if is_fresh else self.next_markers[self.stage]

    def _step_number(self, start_s: float, now_s: float) -> int:
        if not self._workload.measured:
            return len(step_spans(self._workload, start_s, math.nextafter(now_s, math.inf)))
        span_s = start_s, now_s // BLOCK_S * BLOCK_S
        if span_s != self._counted_steps[0]:
            is_counted = now_s - start_s <= LONGEST_COUNTED_S
            self._counted_steps = span_s, len(step_spans(self._workload, *span_s)) if is_counted else 0
        return self._counted_steps[1]

    def status(self, now_s: float) -> str:
        parts = [self.stage]
        if self._bouts:
            bout = self._bouts[-1]
            parts[0] += f" {clock_text(now_s - (bout.start_s if self.stage == 'load' else bout.end_s))}"
            if self.stage == "load" and (number := self._step_number(bout.start_s, now_s)):
                parts.append(f"step {number}")
            load = self.load_at(np.array([now_s])).item()
            if self.load and (load > 0 or (load == 0 and self.stage == "load")):
                parts.append(load_text(load, self.load.unit))
            falls = enumerate(bout.falls_bpm, 1)
            parts += [f"{-bpm:+z.0f} at {minute} min" for minute, bpm in falls if not math.isnan(bpm)]
        if math.isnan(self._max_bpm):
            parts.append("no --age, so no target")
        elif known(bpm := self._stages.rates.bpm_at(now_s)):
            parts.append(f"{100 * bpm / self._max_bpm:.0f} % of max")
        return ", ".join(parts)

    def warnings(self) -> list[str]:
        lost = "the load stopped coming before it showed a recovery, so its end is unknown; mark the recovery"
        return self._workload.warnings() + [lost] * self._has_lost_load

    def extend_phase(self, phase: PhaseSummary, nn_ms: Floats) -> PhaseSummary:
        from ...chaos.pavlov import steady_figures

        is_steady = len(nn_ms) and phase["stage"] != "recovery"
        return CosinePhase(**phase, cosine=steady_figures(nn_ms)) if is_steady else phase

    def _bouts_s(self) -> list[tuple[float, float]]:
        return [(bout.start_s, bout.end_s) for bout in self._bouts]

    def findings(self, now_s: float) -> list[Finding]:
        return crossings(self._log, self._bouts_s(), self.config)

    def _bout_figures(self, bout: Bout, spans: list[Span], now_s: float) -> BoutFigures:
        falls_bpm = [*bout.falls_bpm, math.nan, math.nan]
        return BoutFigures(
            start_s=bout.start_s,
            load_s=min(bout.end_s, now_s) - bout.start_s,
            peak_bpm=known(bout.peak_bpm),
            peak_pct_of_predicted=known(100 * bout.peak_bpm / self._max_bpm),
            end_of_load_bpm=known(bout.end_bpm),
            recovery_1_min_bpm=known(falls_bpm[0]),
            recovery_2_min_bpm=known(falls_bpm[1]),
            peak_load=peak_load(spans),
        )

    def summary(self, now_s: float, phases: Sequence[PhaseSummary]) -> ExerciseSummary:
        beats = self._log.beats()
        # The rows may have been written before the source of the load that counts had come.
        beats = beats._replace(load=self.load_at(beats.time_s + SAME_MOMENT_S))
        bouts_s = [(start_s, min(end_s, now_s)) for start_s, end_s in self._bouts_s()]
        spans = [step_spans(self._workload, *bout_s) for bout_s in bouts_s]
        bouts = [self._bout_figures(*each, now_s) for each in zip(self._bouts, spans, strict=True)]
        remark = (
            cool_down.remark(self._workload, answer.recovered_bout(bouts), self._settings) if bouts else ""
        )
        return ExerciseSummary(
            name="exercise",
            predicted_max_bpm=known(self._max_bpm),
            target_bpm=known(self._target_bpm),
            bouts=bouts,
            cosine=cosine_response(cast(Sequence[CosinePhase], phases), self._bouts_s(), self._log),
            load_unit=self.load.unit if self.load else None,
            cool_down=self._settings.cool_down,
            slow_recovery_bpm=self._settings.slow_fall_bpm,
            recovery_remark=remark,
            steps=[step_figures(span, beats, self.config) for of_bout in spans for span in of_bout],
            **find_thresholds(beats, bouts_s, self.config),
        )

    @staticmethod
    def appendix(summary: ExerciseSummary) -> list[str | ReportTable]:
        return report_cosine(summary["cosine"])
