"""The detector's whole memory. A part that one module can keep up by itself is declared in that module."""

import math

from ...base.arrays import Floats
from ...base.records import Record, array
from .beat_classifier import Candidate
from .heart import HeartModel
from .pulse_trains import PulseTrain
from .resampling import Resampler
from .rhythm_classifier import RhythmClassifier
from .templates import Templates
from .trace import BLOCK_STEPS, STEP_HZ, Trace

INTERVALS = 7
SCALE_BLOCKS = 8
FIRST_INTERVAL_STEPS = 0.8 * STEP_HZ


class Amplifier(Record):
    """What the unfiltered samples show of the recorder."""

    quantum: float = math.inf  # The smallest difference ever seen between two samples: the converter's unit.
    lowest: float = math.inf
    highest: float = -math.inf
    pinned: int  # Samples of this block that rested at one of those two.
    pinned_share: float
    anchor: float  # The last sample of the block before.
    travel: float  # The sum of this block's changes from sample to sample,
    mean_change: float  # and their mean in the block before.


class Condition(Record):
    """The state of the trace as a whole."""

    trace_state: int
    still_blocks: int
    low_blocks: int  # In a row, in which nothing came near the size of the subject's QRS complex.
    clean_probability: float = 1.0  # The network's probability of a clean trace, over about two seconds.
    clean_probability_step: float
    is_noisy: bool
    trusted_step: float  # The last beat of good quality.
    deflections: Floats = array(BLOCK_STEPS)  # Of the newest block, from its baseline,
    peaks: Floats = array(SCALE_BLOCKS)  # and the largest of each recent block.


class Beat(Record):
    """The candidate that has just been taken for a beat."""

    step: int
    elapsed_steps: float  # Since the beat before.
    height: float
    probability: float
    clean_probability: float
    quality: float
    shape: float
    sharpness: float
    correlation: float  # With the closest template,
    template_support: float  # and that template's support.
    is_alone: bool  # It stands out from a clean trace.
    is_dominant: bool  # It matches the dominant template.
    is_own: bool  # Nothing says that its shape is other than the subject's own.
    is_in_pulse_train: bool
    is_suspect: bool  # It may be a flutter wave, a stride or a swing between the rails.


class PastBeats(Record):
    """The timing and size of the beats so far, which a candidate is measured against."""

    count: int
    after_gap: bool = True  # Then `last_step` says nothing about the rhythm.
    last_step: float
    last_height: float
    last_width: float
    last_probability: float
    last_correlation: float
    intervals_steps: Floats = array(INTERVALS, fill=FIRST_INTERVAL_STEPS)  # Newest first.
    interval_steps: float = FIRST_INTERVAL_STEPS  # Their median.
    irregularity: float = 0.2
    heights: Floats = array(INTERVALS)
    level: float  # Their median. A height as a share of it is a size.
    baseline: float
    p_size: float = 0.2  # Of the envelope just before beats,
    rejected_size: float = 0.2  # and at the peaks that were no beats.
    rejected_correlation: float
    usual_probability: float
    usual_correlation: float
    usual_sharpness: float
    blunt_height: float  # Of the beats that were not as sharp as a spike.
    clear_height: float  # Of the beats of high quality, so that noise cannot move it.
    trusted_height: float  # Of the trusted beats, for a recording that has had no clear ones.
    own_width: float  # Of the beats of the dominant shape.
    usual_distance: float = 0.03  # From the dominant shape.


class Reporting(Record):
    """Whether a heartbeat has been found, and what has been said of it."""

    has_started: bool
    confirmed: int  # Convincing beats that repeated an earlier one's shape.
    convinced_step: float
    after_gap: bool = True  # The next beat reported has no known predecessor.
    last_position: float = -math.inf
    found: int  # The rows of peaks that the present call has filled,
    logged: int  # and those of the log for training.


class DetectorState(Record):
    resampler: Resampler
    amplifier: Amplifier
    trace: Trace
    candidate: Candidate
    beat: Beat
    templates: Templates
    past: PastBeats
    pulses: PulseTrain
    rhythm: RhythmClassifier
    heart: HeartModel
    condition: Condition
    reporting: Reporting
