"""The length of a study's steady stretches, chosen before any analysis from how long its phases are."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..base.inputs import Input, Marker, Tick, end_of
from ..base.signals import Chunk
from ..monitor.editing import Editing
from ..monitor.pipeline import Monitor
from ..monitor.steady import SHORTEST_SHARE
from ..outputs.kept_edits import kept_edits
from ..runtime.analysis import Job, with_placed_markers
from ..runtime.cohort import each_result
from ..runtime.pools import Pool
from ..sources.clocks import with_beat_times
from ..sources.kinds import StoredSource
from ..sources.replay import with_markers
from .conditions import condition_key, condition_of

SHORTEST_S, LONGEST_S, STEP_S = 60.0, 300.0, 30.0
SLACK_S = 3.0
"""A recording of five minutes ends with its last beat, a little before that."""


class PhaseLength(NamedTuple):
    protocol: str
    label: str
    stage: str
    steady_s: float


def _course_inputs(source: StoredSource, given: Sequence[Marker], follows_load: bool) -> Iterator[Input]:
    """The inputs that decide the phases: the markers, the load and the end.

    The signals are read only if those cannot be known otherwise.
    """
    end_s = source.info.duration_s or 0.0
    if follows_load or not (given and end_s):
        for item in with_beat_times(source.read()):
            end_s = max(end_s, end_of(item))
            if isinstance(item, Marker) or (isinstance(item, Chunk) and item.signal.role == "load"):
                yield item
    yield Tick(end_s)


def _phase_lengths(job: Job) -> list[PhaseLength]:
    """A monitor is given the markers and the time, and no beats, so the phases are those of the analysis."""
    source = job.open()
    config, given = job.config_for(source), with_placed_markers(job, source).placed_markers
    edits = kept_edits(job.results_folder, source.identity) if job.edits is None else job.edits
    inputs = with_markers(_course_inputs(source, given, config.protocol.name == "exercise"), given)
    monitor = Monitor(config)
    for item in Editing(edits, config.alarms.pause_s).with_edited_markers(inputs):
        monitor.feed(item)
    return [
        PhaseLength(
            config.protocol.name,
            phase["label"],
            phase["stage"],
            phase["end_s"] - phase["start_s"] - config.steady.settle_s * (phase["start_s"] > 0),
        )
        for phase in monitor.summary()["phases"]
    ]


def phase_lengths(job: Job) -> list[PhaseLength]:
    try:
        return _phase_lengths(job)
    except Exception:  # Its analysis will fail too, and say why.
        return []


class Choice(NamedTuple):
    stretch_s: float
    reason: str


def choose_stretch(steady_s: Iterable[tuple[str, float]]) -> Choice:
    """The longest stretch that three in four phases of every condition can fill.

    `steady_s` gives each phase's condition, and its length after the time for settling.
    """
    lengths_s, names = defaultdict[str, list[float]](list), dict[str, str]()
    for condition, length_s in steady_s:
        if length_s >= SHORTEST_SHARE * SHORTEST_S:
            lengths_s[names.setdefault(condition_key(condition), condition)].append(length_s)
    if not lengths_s:
        return Choice(SHORTEST_S, "no phase is long enough for more")
    quartile_s, condition = min((float(np.quantile(each, 0.25)), name) for name, each in lengths_s.items())
    stretch_s = min(max((quartile_s + SLACK_S) // STEP_S * STEP_S, SHORTEST_S), LONGEST_S)
    if stretch_s == LONGEST_S:
        return Choice(stretch_s, "the usual five minutes, which every condition has room for")
    return Choice(stretch_s, f"the lower quartile of the steady time in '{condition}' is {quartile_s:.0f} s")


def survey(
    work: Sequence[Job], conditions: Sequence[str], pool: Pool, on_progress: Callable[[int], None]
) -> Choice:
    """`conditions` has, for each job, the condition that the sheet gives it."""

    def steady_s() -> Iterator[tuple[str, float]]:
        for count, (index, phases) in enumerate(each_result(phase_lengths, work, pool), 1):
            on_progress(count)
            is_only_phase = len(phases or ()) == 1
            for protocol, label, stage, length_s in phases or ():
                condition = condition_of(
                    conditions[index], protocol, label, stage, is_only_phase=is_only_phase
                )
                yield condition, length_s

    return choose_stretch(steady_s())
