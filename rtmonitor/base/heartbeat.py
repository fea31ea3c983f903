"""The heartbeat stream: what the front ends make of their signals, and all that alarms and indices are told.

It is a list of beats and observations, in the order of their times. An observation holds until the next, and
answers two questions apart: can the heart be seen, and what is it doing?
"""

import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from .arrays import Floats
from .inputs import Acknowledge
from .pressure import PressureReading

BEAT_COLUMNS = 14
"""How many a row of `FoundBeats` has. A finished row of beats.csv has others, as `row_layout.py` says."""
TIME_S, EMITTED_S, RR_MS, QUALITY, SHAPE, BELIEVED = range(6)
SIZE, AREA, TILT, CENTRE, WIDTH, BASELINE, SWAY_COS, SWAY_SIN = range(6, BEAT_COLUMNS)
# From this quality a beat is trusted, and from this shape it is like the subject's own.
MIN_QUALITY = MIN_SHAPE = 0.5
SILENT_AFTER_S = 2.0
"""So long after the last evidence of a heartbeat, the heart no longer counts as beating."""
LONGEST_PAUSE_S = 300.0
"""A heart that has stood still for longer does not resume its rhythm by itself. Between intervals it is lost signal."""


class Visibility(Enum):
    """Can the heart be seen?"""

    CLEAR = auto()
    OBSCURED = auto()
    """Noise or saturation could be hiding whatever it does."""
    DEAD_LINE = auto()
    """Noise or saturation has given way to no signal at all: a loose lead, or else a stopped heart."""
    NO_DATA = auto()


class Activity(Enum):
    """What is it doing?"""

    UNKNOWN = auto()
    NO_RHYTHM_YET = auto()
    """None has been found since the start, so there may be nobody there."""
    BEATING = auto()
    SILENT = auto()
    VENTRICULAR_TACHYCARDIA = auto()
    FIBRILLATION = auto()
    """Or flutter."""


VENTRICULAR = (Activity.VENTRICULAR_TACHYCARDIA, Activity.FIBRILLATION)


@dataclass(frozen=True, slots=True)
class Witness:
    """What a front end can and cannot see of the heart."""

    sees_quiet_trace: bool
    """Whether it can tell a stopped heart from beats that have not arrived."""
    delay_s: float = 0.0
    """It reports a beat up to this long after it."""
    watches_pulses: bool = False
    """Whether its beats are pulses of blood pressure."""


@dataclass(frozen=True, slots=True)
class Observation:
    """Whether the heart can be seen, and what it is doing, from this time on."""

    time_s: float
    visibility: Visibility
    activity: Activity
    evidence_s: float = math.nan
    """Silence counts from here: the last evidence of a heartbeat, or when the watch for one began."""
    witness: Witness = Witness(sees_quiet_trace=True)
    cause: str = ""
    """Why the heart cannot be seen, in words for the operator."""
    gap_start_s: float = math.nan
    is_long_interval: bool = False
    """As in the `Gap` that is open."""
    poor_signal: str = ""
    """What is wrong with the signal, whether or not it hides the heart."""
    stalled: str = ""
    """Why the source has stopped. Unlike in a gap, its data may yet come."""
    many_gaps_since_s: float = math.nan
    """If the newest gap is one of many in a short time: when they began."""
    pressure_fault: str = ""
    """Why the subject's blood pressure cannot be read."""
    lacks_pulse: bool = False
    """Whether that is because the pressure runs off with no pulse, under beats that cannot be doubted."""
    gaps: int = 0
    closed_gaps_s: float = 0.0
    """How many gaps have begun so far, and the time in those that have ended."""

    @property
    def lacks_data(self) -> bool:
        """Whether the source itself has a gap here, and not only an interval that is too long to believe."""
        return self.visibility is Visibility.NO_DATA and not self.is_long_interval


@dataclass(slots=True, eq=False)
class FoundBeats:
    """One row for each beat.

    - TIME_S, and EMITTED_S: how far the input had run when the beat was decided.
    - RR_MS: the interval that ends at it; NaN if the beat before is unknown.
    - QUALITY and SHAPE: from 0 to 1. The shape is NaN if it is unknown.
    - BELIEVED: 0 if it may be no beat, or if one may have been missed before it; NaN if nothing can tell.

    The rest is what breathing changes, in the ECG's own unit; NaN without an ECG.

    - SIZE, CENTRE and WIDTH: the root of the energy in the QRS complex's slope, and its mean time and spread.
    - AREA and TILT: the complex's mean above its edges, and its second half less its first.
    - BASELINE: the level just before it.
    - SWAY_COS and SWAY_SIN: the first harmonic of the cycle before it, which shows a runner's steps.
    """

    rows: Floats
    pause_s: float = math.nan
    """The silence that the first beat ends, if that is not its interval: a gap cut it, or the pulses differ."""
    ruled_out: int = 0
    """The explanations of the first interval that a reviewer has ruled out, as in `beats/explanations.py`."""
    is_excluded: bool = False
    """Whether a reviewer has left these beats out of the indices."""

    @classmethod
    def plain(cls, time_s: Floats, rr_ms: Floats, quality: float = 1.0) -> "FoundBeats":
        """Beats that are known at once, and have no shape."""
        rows = np.empty((len(time_s), BEAT_COLUMNS))
        rows[:, TIME_S] = rows[:, EMITTED_S] = time_s
        rows[:, RR_MS], rows[:, QUALITY], rows[:, SHAPE:] = rr_ms, quality, np.nan
        return cls(rows)


StreamItem = FoundBeats | Observation | Acknowledge | PressureReading
"""The last two travel with the stream, so that they keep their places if a filter holds it back."""
