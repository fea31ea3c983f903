"""Which stage an exercise test is in: rest, load or recovery.

Three things move it. A marker may name a stage, a label may state a load ("150 W"), and a measured load may come on or
go off, which `load_watch.py` tells some seconds later. A marker has the last word on when a stage began.

Each stretch of load is a bout. If the load returns after a short break, as for a sample of blood, the same bout goes
on, unless a marker called that break a recovery.
"""

import math
import re
from collections.abc import Callable
from enum import Enum, auto

from ...config.protocols import ExerciseSettings
from ..labels import StageLabels
from ..protocol import InferredStage, matches
from ..wordings import EXERCISE_WORDINGS
from .bout import Bout, SteadyRates
from .load_labels import stated_load
from .load_levels import LOW_SHARE
from .load_watch import LoadWatch
from .ramp import LONGEST_BREAK_S
from .workload import StepStart, Workload

SAME_CHANGE_S = 20.0
"""A label that means a stage, this near to the measured change into that stage, marks that same change."""
_RESTING = re.compile(r"\b(rest|resting|baseline|sitting|seated|standing|supine|lying)\b", re.IGNORECASE)


class BegunBy(Enum):
    MARKER = auto()
    STATED_LOAD = auto()
    MEASURED_LOAD = auto()
    END_OF_BREAK = auto()


class Stages:
    def __init__(self, settings: ExerciseSettings, on_enter: Callable[[float], None]) -> None:
        """Calls `on_enter` with the present time whenever a stage has begun, or has been given another start."""
        self.stage, self.start_s, self.begun_by = "rest", 0.0, BegunBy.MARKER
        self.bouts: list[Bout] = []
        self.inferred: list[InferredStage] = []
        """The stages that the measured load has begun, until the monitor takes them to make their phases."""
        self.workload, self.watch, self.rates = Workload(settings), LoadWatch(), SteadyRates()
        self._settings, self._on_enter = settings, on_enter
        self._labels = StageLabels(settings, EXERCISE_WORDINGS, "load", "recovery")
        self._stated_peak = 0.0
        """The highest load that a label has stated in the last bout."""
        self._step_label = ""

    @property
    def is_measured(self) -> bool:
        """Whether the measured load began this stage, and no marker has confirmed it."""
        return self.begun_by is BegunBy.MEASURED_LOAD

    def mark(self, label: str, time_s: float, now_s: float) -> bool:
        """Returns whether the label was of any use."""
        stated = stated_load(label, self.workload.labelled_unit)
        has_named_stage = self._follow_named_stage(label, time_s, now_s)
        names_step = self._names_new_step(label)
        if not (has_named_stage or stated or (names_step and self.stage == "load")):
            return self.stage == "rest" and bool(_RESTING.search(label.replace("_", " ")))
        load = self.workload.take_label(label, time_s, stated)
        if not has_named_stage:
            if self._is_cool_down(load, names_step):
                self._begin_recovery(time_s, now_s, BegunBy.STATED_LOAD)
            elif self._is_start_of_work(label, load):
                self._begin_load(time_s, now_s, BegunBy.STATED_LOAD)
        if self.stage == "load":
            self._begin_step(StepStart(max(time_s, self.start_s), label, load), names_step)
        return True

    def follow_measured_load(self, now_s: float) -> None:
        """Takes the change of stage that the measured load has shown, if any."""
        if not (change := self.watch.take_news()):
            return
        if self.stage != "load":
            self._begin_load(change.start_s, now_s, BegunBy.MEASURED_LOAD)
            return
        self.inferred.append(InferredStage("recovery", change.start_s))
        self._begin_recovery(change.start_s, now_s, BegunBy.MEASURED_LOAD)
        if not change.is_dated:
            self.bouts[-1].end_bpm = math.nan  # Without it, the recovery has no figures.

    # What a label says.

    def _follow_named_stage(self, label: str, time_s: float, now_s: float) -> bool:
        """Returns whether the label began a stage, or gave the present one another start."""
        if self._confirms_measured_stage(label, time_s):
            self._move_start(time_s, now_s)
        elif self._labels.leads_to("load", label, present=self.stage):
            self._begin_load(time_s, now_s, BegunBy.MARKER)
        elif self._labels.leads_to("recovery", label, present=self.stage):
            self._begin_recovery(time_s, now_s, BegunBy.MARKER)
        else:
            return False
        return True

    def _confirms_measured_stage(self, label: str, time_s: float) -> bool:
        """Whether the label marks the change that the measured load has already shown.

        A plain "load" or "recovery" does, even some time after it. "Stage 3" does only if it comes at the change.
        """
        if not self.is_measured:
            return False
        if self.stage == "recovery" and time_s > self.start_s + LONGEST_BREAK_S:
            return False  # The rate has long fallen, so a recovery from here would seem slow.
        own_pattern = getattr(self._settings, f"{self.stage}_pattern")
        is_plain = (label == self.stage or matches(own_pattern, label)) and not any(map(str.isdigit, label))
        is_near = abs(time_s - self.start_s) <= SAME_CHANGE_S
        stage_before = "rest" if self.stage == "load" else "load"
        return (is_near or is_plain) and self._labels.leads_to(self.stage, label, present=stage_before)

    def _names_new_step(self, label: str) -> bool:
        """As "Stage 3" and "warm up" do. They are the labels that would end a recovery, which "25 W" would not."""
        is_new = label not in ("load", self._step_label)
        return is_new and self._labels.leads_to("load", label, present="recovery")

    def _is_low(self, load: float) -> bool:
        """False for NaN, which is the load of a label that states none."""
        return load <= LOW_SHARE * self._stated_peak

    def _is_cool_down(self, load: float, names_step: bool) -> bool:
        """Whether this stated load ends a bout. "Step 1: 50 W" after a harder warm-up does not."""
        is_light_step = names_step and load != 0
        return self.stage == "load" and self._stated_peak > 0 and self._is_low(load) and not is_light_step

    def _is_start_of_work(self, label: str, load: float) -> bool:
        """Whether this stated load begins the stage of load."""
        if self.stage == "rest":
            return load > 0 and not _RESTING.search(label) and not self._labels.is_own("load")
        if self.stage == "load" or not self._stated_peak:
            return False
        # In a recovery that a marker began, any load up to the peak is part of the cool-down.
        highest_cool_down = self._stated_peak * (1 if self.begun_by is BegunBy.MARKER else LOW_SHARE)
        return load > highest_cool_down and not self._labels.leads_to("recovery", label, present="load")

    # The moves.

    def _begin_step(self, step: StepStart, is_named: bool) -> None:
        self.workload.name_step(step)
        self._step_label = step.label
        is_ramp_after_warm_up = is_named and self._is_low(step.load)
        if step.load > self._stated_peak or is_ramp_after_warm_up:
            self._stated_peak = step.load

    def _move_start(self, start_s: float, now_s: float) -> None:
        """A marker takes the place of the measured change that began this stage."""
        self.inferred.append(InferredStage(self.stage, None))
        if self.stage == "load":
            self.bouts.pop()
            self._begin_bout(start_s, now_s, BegunBy.MARKER)
        else:
            self.bouts[-1].reopen(self.rates)
            self._end_bout(start_s, now_s, BegunBy.MARKER)

    def _begin_load(self, start_s: float, now_s: float, begun_by: BegunBy) -> None:
        is_unmarked_recovery = self.stage == "recovery" and self.begun_by is not BegunBy.MARKER
        was_break = is_unmarked_recovery and start_s - self.start_s <= LONGEST_BREAK_S
        if was_break and self.is_measured:
            self.inferred.append(InferredStage("recovery", None))  # The bout's own phase goes on.
        elif begun_by is BegunBy.MEASURED_LOAD:
            self.inferred.append(InferredStage("load", start_s))
        if was_break:
            self.bouts[-1].reopen(self.rates)
            self.watch.begin_load(start_s, is_new_bout=False)
            self._enter("load", start_s, now_s, BegunBy.END_OF_BREAK)
        else:
            self._begin_bout(start_s, now_s, begun_by)

    def _begin_recovery(self, start_s: float, now_s: float, begun_by: BegunBy) -> None:
        if self.stage != "load":  # The operator forgot to mark the load.
            self.bouts.append(Bout(start_s))
        self._end_bout(start_s, now_s, begun_by)

    def _begin_bout(self, start_s: float, now_s: float, begun_by: BegunBy) -> None:
        self.bouts.append(Bout(start_s, is_measured=begun_by is BegunBy.MEASURED_LOAD))
        self.bouts[-1].add(self.rates.since(start_s))
        self._stated_peak = 0.0
        self.workload.begin_bout(start_s)
        self.watch.begin_load(start_s, is_new_bout=True)
        self._enter("load", start_s, now_s, begun_by)

    def _end_bout(self, end_s: float, now_s: float, begun_by: BegunBy) -> None:
        self.bouts[-1].close(end_s, self.rates.bpm_at(end_s))
        self.workload.end_bout(end_s)
        self.watch.begin_recovery(end_s, is_marked=begun_by is not BegunBy.MEASURED_LOAD)
        self._enter("recovery", end_s, now_s, begun_by)

    def _enter(self, stage: str, start_s: float, now_s: float, begun_by: BegunBy) -> None:
        self.stage, self.start_s, self.begun_by = stage, start_s, begun_by
        self._on_enter(now_s)
