"""The detector's whole memory, as one record, and the constants that size it.

Past the resampler everything runs at one rate. A sample at that rate is a tick, and times are in ticks.
"""

from typing import Any

import numpy as np

from ...arrays import Records

State = Any
"""One record of STATE. Kernels read and write its fields by name."""

TICK_HZ = 125.0
HISTORY = 512
"""Ticks that each trace holds; a tick's slot is `tick & SLOT`."""
SLOT = HISTORY - 1
ENVELOPE_LAG = 6
"""The envelope is centred, so it is known only up to this many ticks ago."""
FIRST_LOOK = 24
SECOND_LOOK = 52
"""Ticks after a candidate at which it is judged, and judged again if it was in doubt."""
REFRACTORY = 25
MAX_TAPS = 192
QUEUE = 16
RAW_HISTORY = 64
RAW_SLOT = RAW_HISTORY - 1

TEMPLATES = 4
TEMPLATE_TICKS = 24
LAGS = 16
OUTLINE_POINTS = 12
LEAD_IN_TICKS = 30
INTERVALS = 7
SPECTRUM_BINS = 32

FEATURES = 104
HIDDEN_1 = 64
HIDDEN_2 = 32

POSITION, EMITTED, QUALITY, SHAPE, AFTER_GAP = range(5)
"""The columns of a detector's peaks."""

_INPUT = [
    ("rate_hz", "f8"),
    ("consumed", "i8"),
    ("missing", "i8"),  # Length of the present run of NaN.
    ("pushed", "i8"),  # Samples since the last gap.
    ("due", "i8"),  # The value of `pushed` at which the next tick can be computed,
    ("phase", "i8"),  # and the row of taps for it.
    ("first_sample", "i8"),  # Where the present run began, in both clocks.
    ("first_tick", "i8"),
    ("last_tick", "f8"),  # Where it ended; infinite while it lasts.
    ("bridged_at", "f8"),
    ("newest", "f8"),
    ("recent", "f8", (2 * MAX_TAPS,)),
    ("cursor", "i8"),
    ("jump", "f8"),  # The largest difference between neighbouring samples since the last tick,
    ("jumps", "f8", (RAW_HISTORY,)),  # and before each of the latest ticks.
    ("raw", "f8", (RAW_HISTORY,)),  # The newest sample at each of them.
]
_TRACES = [
    ("tick", "i8"),
    ("wave", "f8", (HISTORY,)),
    ("slope", "f8", (HISTORY,)),
    ("envelope", "f8", (HISTORY,)),
    ("candidates", "i8", (QUEUE,)),
    ("queued", "i8"),
    ("judged", "i8"),
    ("wait", "i8"),  # FIRST_LOOK or SECOND_LOOK, for the oldest candidate.
]
_TEMPLATES = [
    ("templates", "f4", (TEMPLATES, TEMPLATE_TICKS)),  # Slopes, of unit length.
    ("support", "f8", (TEMPLATES,)),  # A fading count of the beats that matched.
    ("heights", "f8", (TEMPLATES,)),
    ("marks", "f8", (TEMPLATES,)),  # The fiducial point, as an index into the template.
    ("dominant", "i8"),
    ("segment", "f4", (TEMPLATE_TICKS + LAGS,)),
    ("scales", "f4", (LAGS,)),
    ("products", "f4", (LAGS,)),
    ("likeness", "f8", (TEMPLATES,)),  # Of the candidate last compared, with the shift that gave it.
    ("shifts", "f8", (TEMPLATES,)),
    ("closest", "i8"),
    ("outlines", "f8", (TEMPLATES, OUTLINE_POINTS)),
    ("outline", "f8", (OUTLINE_POINTS,)),
    ("lead_in", "f8", (LEAD_IN_TICKS,)),
    ("stretch", "f8", (LEAD_IN_TICKS,)),
]
_RHYTHM = [
    ("beats", "i8"),
    ("started", "i8"),  # 1 once beats are reported.
    ("confirmed", "i8"),  # Convincing beats that repeated an earlier one's shape.
    ("convinced_at", "f8"),
    ("unreported", "i8"),  # 1 if the next beat reported has no known predecessor.
    ("usual_distance", "f8"),
    ("after_gap", "i8"),  # 1 if `last_at` says nothing about the rhythm.
    ("last_at", "f8"),
    ("last_position", "f8"),
    ("last_height", "f8"),
    ("last_width", "f8"),
    ("last_belief", "f8"),
    ("last_likeness", "f8"),
    ("trusted_at", "f8"),
    ("intervals", "f8", (INTERVALS,)),  # Newest first.
    ("interval", "f8"),
    ("irregularity", "f8"),
    ("recent_heights", "f8", (INTERVALS,)),
    ("level", "f8"),  # The median of those.
    ("baseline", "f8"),
    ("p_level", "f8"),  # The envelope just before beats, and at other peaks, as shares of the level.
    ("rejected_level", "f8"),
    ("usual_belief", "f8"),
    ("usual_likeness", "f8"),
    ("rejected_likeness", "f8"),
    ("usual_body", "f8"),
]
_PULSES = [
    ("pulse_at", "i8"),  # The last candidate that was not dwarfed by the one before.
    ("pulse_height", "f8"),
    ("pulse_bulk", "f8"),  # Its squared deflection, summed with its sign; NaN if it was no pulse.
    ("pulse_middle", "f8"),
    ("pulse_interval", "f8"),
    ("train_ticks", "f8"),  # How long each pulse has been like the one before.
    ("repeated_at", "i8"),  # The last that belonged to a train.
    ("steady_ticks", "f8"),  # How long pulses of one step have kept time, less a fine for each that did not.
]
_NETWORK = [
    ("features", "f4", (FEATURES,)),
    ("hidden_1", "f4", (HIDDEN_1,)),
    ("hidden_2", "f4", (HIDDEN_2,)),
    ("crowding", "f8"),  # The mean envelope of the last two seconds, as a share of the candidate's.
    ("width", "f8"),  # The candidate's deflection over its envelope.
    ("like_p", "f8"),  # Its correlation with the P wave, or 0 if their sizes differ.
    ("beat_odds", "f8"),  # Natural logarithms.
    ("clean_odds", "f8"),
]
_CONDITION = [
    ("signal", "i8"),
    ("quantum", "f8"),  # The smallest difference ever seen between two samples: the converter's step.
    ("anchor", "f8"),  # The last sample of the block before.
    ("lowest", "f8"),
    ("highest", "f8"),
    ("pinned", "i8"),  # Samples of this block that rested at one of those two.
    ("pinned_share", "f8"),
    ("still_blocks", "i8"),
    ("clarity", "f8"),  # The network's chance of a clean trace, over about two seconds.
    ("clarity_at", "f8"),
    ("noisy", "i8"),
    ("travel", "f8"),  # The sum of this block's steps between samples.
    ("mean_step", "f8"),
    ("distinct_at", "f8"),  # The last beat that was convincing and stood out from its surroundings.
    ("coarse", "f8", (2 * SPECTRUM_BINS,)),
    ("newer", "f8", (SPECTRUM_BINS,)),
    ("older", "f8", (SPECTRUM_BINS,)),
    ("oscillation", "i8"),  # Blocks of evidence.
    ("oscillating", "i8"),
]
_OUTPUT = [("found", "i8"), ("changed", "i8"), ("logged", "i8")]

STATE = np.dtype(
    _INPUT + _TRACES + _TEMPLATES + _RHYTHM + _PULSES + _NETWORK + _CONDITION + _OUTPUT, align=True
)


def new_state(rate_hz: float) -> Records:
    state = np.zeros(1, STATE)
    state["rate_hz"] = rate_hz
    state["tick"] = HISTORY
    state["after_gap"] = state["unreported"] = state["clarity"] = 1
    state["usual_distance"] = 0.03
    state["quantum"] = state["lowest"] = np.inf
    state["highest"] = state["last_position"] = -np.inf
    state["intervals"] = state["interval"] = 0.8 * TICK_HZ
    state["irregularity"] = state["p_level"] = state["rejected_level"] = 0.2
    return state
