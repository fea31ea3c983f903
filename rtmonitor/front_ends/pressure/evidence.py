"""What a pressure signal shows, beside its readings. As in the heartbeat stream, `time_s` is when it became known."""

from dataclasses import dataclass

from ...base.heartbeat import Witness
from ...base.pressure import PressureReading
from ...beats.pulse.results import WaveState

PULSES = Witness(sees_quiet_trace=True, delay_s=0.6, watches_pulses=True)
NO_DATA = "no pressure is coming in"
FAULTS = {
    WaveState.STARTING: "no pulse has been found in the pressure",
    WaveState.FLAT: "the pressure is flat: check the patient, then the cuff",
    WaveState.OUT_OF_RANGE: "the pressure is at zero or off the scale",
    WaveState.COLLAPSED: "the pressure dropped as if the cuff came loose: check the patient, then the cuff",
    WaveState.ERRATIC: "the pressure shows no clean pulses: check the patient, then the cuff",
    WaveState.MISSING: NO_DATA,
}


@dataclass(frozen=True, slots=True)
class Pulse:
    """One pulse of a pressure wave."""

    time_s: float
    upstroke_s: float
    height_mmhg: float
    follows_on: bool
    """Whether the wave was readable all the way from the pulse before."""


@dataclass(frozen=True, slots=True)
class WaveChange:
    """The wave is in this state from now on."""

    time_s: float
    state: WaveState


Evidence = Pulse | WaveChange | PressureReading
