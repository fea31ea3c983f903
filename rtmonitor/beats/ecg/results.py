"""What the detector reports. This module imports nothing heavy, so that any stage may name these."""

from enum import IntEnum

POSITION, EMITTED, QUALITY, SHAPE, AFTER_GAP, BELIEVED = range(6)  # The columns of the peaks.
CONSUMED, TRACE_STATE, HEART_STATE, SILENT_S = range(4)  # The columns of the changes.
BRIDGED_GAP_S = 2.0
"""What the heart was doing is taken to go on across a gap this short, and silences on both sides add up."""


class TraceState(IntEnum):
    GOOD = 0
    NOISY = 1
    """Noise rivals the beats, or there is nothing but noise."""
    FLAT = 2
    """The trace does not move at all: a detached lead, or asystole."""
    SATURATED = 3
    """The trace rests against the limits of the amplifier."""
    MISSING = 4
    """The samples are NaN or infinite, for too long to be bridged."""


class HeartState(IntEnum):
    """What the heart is doing, as far as the trace shows it. It is in exactly one of these states."""

    NO_RHYTHM_YET = 0
    """No rhythm has been seen yet."""
    BEATING = 1
    VENTRICULAR_TACHYCARDIA = 2
    """A fast run of beats unlike the subject's own: ventricular tachycardia."""
    FIBRILLATION = 3
    """A continuous wave has replaced the beats: ventricular flutter or fibrillation."""
    SILENT = 4
    """The trace is readable, and has shown no heartbeat for two seconds or more."""
    HIDDEN = 5
    """It has shown none for as long, but noise or saturation could be hiding one."""
    UNCONFIRMED_BEAT = 6
    """Such a silence may be over: a beat has come that is not yet confirmed."""
    UNDER_STRIDES = 7
    """As for HIDDEN, and the noise is a runner's strides."""
    DEAD_LINE = 8
    """The trace has gone from noise or the rail to a line without the least movement."""
