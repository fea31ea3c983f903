"""The kind of cool-down that the limit of `slow_recovery` assumes.

The limit is 12 bpm for one who keeps moving (Cole et al., N Engl J Med 341:1351, 1999), and 18 bpm for one who lies
down at once (Watanabe et al., Circulation 104:1911, 2001).
"""

import numpy as np

from ...base.load import load_text
from ...base.medians import median
from ...config.protocols import SLOW_PASSIVE_BPM, ExerciseSettings
from .answer import bout_end_s
from .bout import RECOVERY_MARKS_S
from .load_levels import least_load
from .results import BoutFigures
from .workload import Workload


def assumption(cool_down: str) -> str:
    return f"assumes {'an' if cool_down == 'active' else 'a'} {cool_down} cool-down"


def remark(workload: Workload, bout: BoutFigures, settings: ExerciseSettings) -> str:
    """What casts doubt on the verdict of this recovery. Its first sentence is for the athlete."""
    fall_bpm = bout["recovery_1_min_bpm"]
    if fall_bpm is None or fall_bpm > max(SLOW_PASSIVE_BPM, settings.slow_fall_bpm):
        return ""
    if workload.measured and fall_bpm < 0:
        return "The rate went on rising, so the effort may not have ended. If a sensor failed, mark the recovery."
    return _contradiction(workload, bout_end_s(bout), settings)


def _contradiction(workload: Workload, recovery_s: float, settings: ExerciseSettings) -> str:
    """If the load in the first minute of this recovery speaks for the other kind."""
    loads = workload.at(recovery_s + np.arange(1, RECOVERY_MARKS_S[0]))
    known = loads[np.isfinite(loads)]
    if not workload.trace or 2 * len(known) < len(loads):
        return ""
    load, unit = median(known), workload.trace.unit
    if (is_active := load >= least_load(unit)) == (settings.cool_down == "active"):
        return ""
    advice = "Set" if is_active else "Unless the subject kept moving, set"
    return (
        f"The load was {load_text(load, unit)} in the first minute of recovery, but the limit "
        f"{assumption(settings.cool_down)}. {advice} exercise.cool_down to {'active' if is_active else 'passive'}."
    )
