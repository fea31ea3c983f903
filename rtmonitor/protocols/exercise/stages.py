"""Which stage an exercise test is in, by its markers, the loads in their labels, and the measured load."""

import math
import re
from collections.abc import Callable
from typing import Literal

from ...config.protocols import ExerciseSettings
from ..labels import StageLabels
from ..protocol import InferredStage, matches
from ..wordings import EXERCISE_WORDINGS
from .bout import Bout, SteadyRates
from .load_labels import stated_load
from .load_watch import LOW_SHARE, LoadWatch
from .ramp import LONGEST_BREAK_S
from .workload import StepStart, Workload

# Any label that means a stage takes the place of the measured change if it is this near to it.
SAME_CHANGE_S = 20.0
_RESTING = re.compile(r"\b(rest|resting|baseline|sitting|seated|standing|supine|lying)\b", re.IGNORECASE)

Cause = Literal["marker", "label", "signal"]
"""A marker that names the stage, the load in a label, or the measured load."""


class Stages:
    def __init__(self, settings: ExerciseSettings, on_enter: Callable[[float], None]) -> None:
        """Calls `on_enter` with the present time whenever a stage has begun, or begun anew."""
        self.stage, self.start_s = "rest", 0.0
        self.cause: Cause = "marker"
        self.bouts: list[Bout] = []
        self.inferred: list[InferredStage] = []
        self.workload, self.watch, self.rates = Workload(settings), LoadWatch(), SteadyRates()
        self._settings, self._on_enter = settings, on_enter
        self._labels = StageLabels(settings, EXERCISE_WORDINGS, "load", "recovery")
        self._labelled_peak, self._step_label = 0.0, ""

    def mark(self, label: str, time_s: float, now_s: float) -> bool:
        """Returns whether the label was of any use."""
        stated = stated_load(label, self.workload.labelled_unit)
        if has_moved := self._takes_over(label, time_s):
            self._redate(time_s, now_s)
        elif has_moved := self._labels.leads_to("load", label, self.stage):
            self._begin_load(time_s, now_s, "marker")
        elif has_moved := self._labels.leads_to("recovery", label, self.stage):
            self._begin_recovery(time_s, now_s, "marker")
        names_step = self._labels.leads_to("load", label, "recovery") and label not in (
            "load",
            self._step_label,
        )
        if not (has_moved or stated or (names_step and self.stage == "load")):
            return self.stage == "rest" and bool(_RESTING.search(label.replace("_", " ")))
        load = self.workload.take_label(label, time_s, stated)
        if not has_moved:
            self._follow_labelled(label, load, names_step, time_s, now_s)
        if self.stage == "load":
            self.workload.name_step(StepStart(max(time_s, self.start_s), label, load))
            self._step_label = label
            # A ramp may begin lower than its warm-up.
            is_new_level = names_step and load <= LOW_SHARE * self._labelled_peak
            self._labelled_peak = load if is_new_level or load > self._labelled_peak else self._labelled_peak
        return True

    def _takes_over(self, label: str, time_s: float) -> bool:
        """Whether this marker dates the stage that the measured load has begun."""
        if self.cause != "signal":
            return False
        if self.stage == "recovery" and time_s > self.start_s + LONGEST_BREAK_S:
            return False  # The rate has long fallen, so it would pass for a slow recovery.
        before = "rest" if self.stage == "load" else "load"
        is_plain = matches(getattr(self._settings, f"{self.stage}_pattern"), label) or label == self.stage
        is_near = abs(time_s - self.start_s) <= SAME_CHANGE_S
        is_plain = is_plain and not any(map(str.isdigit, label))
        return (is_near or is_plain) and self._labels.leads_to(self.stage, label, before)

    def _redate(self, time_s: float, now_s: float) -> None:
        self.inferred.append(InferredStage(self.stage, None))
        if self.stage == "load":
            self.bouts.pop()
            self._new_bout(time_s, now_s, "marker")
        else:
            self.bouts[-1].reopen(self.rates)
            self._end_bout(time_s, now_s, "marker")

    def _follow_labelled(
        self, label: str, load: float, names_step: bool, time_s: float, now_s: float
    ) -> None:
        is_low = load <= LOW_SHARE * self._labelled_peak
        if self.stage == "load":
            if is_low and self._labelled_peak and not (names_step and load):
                self._begin_recovery(time_s, now_s, "label")
        elif self.stage == "recovery":
            is_back = load > self._labelled_peak if self.cause == "marker" else load > 0 and not is_low
            if is_back and self._labelled_peak and not self._labels.leads_to("recovery", label, "load"):
                self._begin_load(time_s, now_s, "label")
        elif load > 0 and not _RESTING.search(label) and not self._labels.is_own("load"):
            self._begin_load(time_s, now_s, "label")

    def follow_signal(self, now_s: float) -> None:
        """Takes the change that the measured load has shown, if any."""
        self.watch.news_s = math.inf
        if change := self.watch.change:
            if self.stage != "load":
                self._begin_load(change.start_s, now_s, "signal")
                return
            self.inferred.append(InferredStage("recovery", change.start_s))
            self._begin_recovery(change.start_s, now_s, "signal")
            if not change.is_dated:
                self.bouts[-1].end_bpm = math.nan

    def _begin_load(self, start_s: float, now_s: float, cause: Cause) -> None:
        """After a short break that no marker called a recovery, the bout goes on."""
        is_resumed = (
            self.stage == "recovery" and self.cause != "marker" and start_s - self.start_s <= LONGEST_BREAK_S
        )
        if is_resumed and self.cause == "signal":
            self.inferred.append(InferredStage("recovery", None))
        elif cause == "signal":
            self.inferred.append(InferredStage("load", start_s))
        if is_resumed:
            self.bouts[-1].reopen(self.rates)
            self._enter("load", start_s, now_s, "marker", is_resumed=True)
        else:
            self._new_bout(start_s, now_s, cause)

    def _new_bout(self, start_s: float, now_s: float, cause: Cause) -> None:
        self.bouts.append(Bout(start_s, is_measured=cause == "signal"))
        self.bouts[-1].add(self.rates.since(start_s))
        self.workload.begin_bout(start_s)
        self._labelled_peak = 0.0
        self._enter("load", start_s, now_s, cause)

    def _begin_recovery(self, start_s: float, now_s: float, cause: Cause) -> None:
        if self.stage != "load":  # The operator forgot to mark the load.
            self.bouts.append(Bout(start_s))
        self._end_bout(start_s, now_s, cause)

    def _end_bout(self, end_s: float, now_s: float, cause: Cause) -> None:
        self.bouts[-1].close(end_s, self.rates.bpm_at(end_s))
        self.workload.end_bout(end_s)
        self._enter("recovery", end_s, now_s, cause)

    def _enter(
        self, stage: str, start_s: float, now_s: float, cause: Cause, is_resumed: bool = False
    ) -> None:
        self.stage, self.start_s, self.cause = stage, start_s, cause
        self.watch.follow(stage, start_s, cause != "signal", is_resumed)
        self._on_enter(now_s)
