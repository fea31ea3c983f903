"""The table of alarm states. It alone decides the alarms on what the heart does, and on whether it can be seen.

There are four machines: the heart, the data, the signal's quality and the pressure. Each is in one state at a
time, and takes the first of its moves that falls due. A move names a condition of the heartbeat stream, and how
long to wait.

- Entering a state rings its alarm. If that alarm is ringing already it goes on, and if it has been acknowledged
  a new episode begins. So each new situation rings.
- A state may also keep the alarm of the state before, without ringing it. All other alarms end.
- An alarm that was acknowledged rings again if its state lasts for `alarms.reminder_s` more.

Limits on the rate and on single intervals are rules, in `general.py`. `make generated` draws this table into
the manual.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from ..base.events import Kind, Priority
from ..base.frequent_gaps import MANY_GAPS, WITHIN_S
from ..base.heartbeat import VENTRICULAR, Activity, Observation, Visibility
from ..config.alarms import AlarmSettings


class Alarm(NamedTuple):
    name: str
    priority: Priority
    kind: Kind
    message: Callable[[Observation, AlarmSettings], str]
    tells_silence: bool = False
    """Whether its value is the time since the last evidence of a heartbeat."""


class State(NamedTuple):
    title: str
    rings: Alarm | None = None
    keeps: Alarm | None = None


class Condition(NamedTuple):
    words: str
    """A clause for the manual's diagrams."""
    holds: Callable[[Observation], bool]


class Wait(NamedTuple):
    seconds: Callable[[Observation, AlarmSettings], float]
    since_s: Callable[[Observation], float] | None = None
    """Without this, it counts from when the condition began to hold."""
    words: str = " for {:g} s"
    """They follow the condition's words in the manual."""


class Move(NamedTuple):
    starts: list[State]
    condition: Condition
    wait: Wait
    end: State
    starts_episode: bool = False
    """Whether a new episode begins even if the alarm is still ringing."""


def _asystole_message(seen: Observation, settings: AlarmSettings) -> str:
    if seen.witness.watches_pulses:
        return f"no pulse for {settings.asystole_s:g} s, and the pressure is draining away"
    if seen.witness.sees_quiet_trace:
        return f"no beat in the ECG for {settings.asystole_s:g} s"
    return NO_INTERVALS


def _asystole_wait_s(seen: Observation, settings: AlarmSettings) -> float:
    """A front end reports each beat a little late. Unless that is awaited, an interval under the limit could ring."""
    limit_s = settings.asystole_s if seen.witness.sees_quiet_trace else settings.asystole_without_ecg_s
    return limit_s + seen.witness.delay_s


def _unreadable_message(seen: Observation, _: AlarmSettings) -> str:
    return "no heartbeat found yet" if seen.activity is Activity.NO_RHYTHM_YET else seen.cause


def _broken_message(seen: Observation, _: AlarmSettings) -> str:
    return f"the data keeps breaking off: {seen.cause}"


def _is_clear(seen: Observation) -> bool:
    return seen.visibility is Visibility.CLEAR


def _not_found_wait_s(_: Observation, settings: AlarmSettings) -> float:
    return min(settings.unreadable_s, settings.asystole_without_ecg_s)


def _is_one_of_many_gaps(seen: Observation) -> bool:
    return seen.visibility is Visibility.NO_DATA and not math.isnan(seen.many_gaps_since_s)


NO_INTERVALS = "no beats: pause or lost signal"
_VF_MESSAGE = "check the patient: the ECG looks like ventricular fibrillation or flutter"
_VT_MESSAGE = "a fast run of beats unlike the subject's own: check the patient"

# fmt: off
VF_ALARM =         Alarm("rapid_oscillation",       "high",   "physiological", lambda *_: _VF_MESSAGE)
VT_ALARM =         Alarm("ventricular_tachycardia", "high",   "physiological", lambda *_: _VT_MESSAGE)
ASYSTOLE_ALARM =   Alarm("asystole",                "high",   "physiological", _asystole_message, tells_silence=True)
UNREADABLE_ALARM = Alarm("signal_unreadable",       "medium", "technical", _unreadable_message, tells_silence=True)
LOST_ALARM =       Alarm("signal_lost",             "medium", "technical", lambda seen, _: seen.stalled or seen.cause)
BROKEN_ALARM =     Alarm("signal_lost",             "medium", "technical", _broken_message)
POOR_ALARM =       Alarm("poor_signal",             "low",    "technical", lambda seen, _: seen.poor_signal)
PRESSURE_ALARM =   Alarm("pressure_lost",           "medium", "technical", lambda seen, _: seen.pressure_fault)

NO_ALARM =         State("no alarm")
VF =               State("fibrillation",                 rings=VF_ALARM)
VF_ENDING =        State("fibrillation may be over",     keeps=VF_ALARM)
VF_OVER =          State("beats after fibrillation",     keeps=VF_ALARM)
VT =               State("ventricular run",              rings=VT_ALARM)
VT_ENDING =        State("the run may be over",          keeps=VT_ALARM)
ASYSTOLE =         State("asystole",                     rings=ASYSTOLE_ALARM)
ASYSTOLE_HIDDEN =  State("asystole, then noise",         rings=UNREADABLE_ALARM, keeps=ASYSTOLE_ALARM)
ASYSTOLE_DEAD =    State("asystole, then a flat line",   rings=ASYSTOLE_ALARM)
ASYSTOLE_IN_GAP =  State("asystole, then no data",       keeps=ASYSTOLE_ALARM)
NOT_FOUND =        State("no heartbeat found yet",       rings=UNREADABLE_ALARM)
HIDDEN =           State("heartbeat hidden",             rings=UNREADABLE_ALARM)
DEAD =             State("flat line after noise",        rings=UNREADABLE_ALARM)
HIDDEN_ENDING =    State("the noise may be over",        keeps=UNREADABLE_ALARM)
LOST =             State("signal lost",                  rings=LOST_ALARM)
BROKEN =           State("the data keeps breaking off",  rings=BROKEN_ALARM)
POOR =             State("poor signal",                  rings=POOR_ALARM)
PRESSURE_LOST =    State("pressure lost",                rings=PRESSURE_ALARM)

BEATS =        Condition("the heart beats", lambda seen: seen.activity is Activity.BEATING)
SILENCE =      Condition("the trace is quiet", lambda seen: seen.activity is Activity.SILENT)
NO_RHYTHM =    Condition("no rhythm is found", lambda seen: seen.activity is Activity.NO_RHYTHM_YET)
WAVES =        Condition("fibrillation is seen", lambda seen: seen.activity is Activity.FIBRILLATION)
RUN =          Condition("a run is seen", lambda seen: seen.activity is Activity.VENTRICULAR_TACHYCARDIA)
NO_WAVES =     Condition("no fibrillation is seen", lambda seen: not WAVES.holds(seen))
NO_RUN =       Condition("no run is seen", lambda seen: not RUN.holds(seen))
IN_SIGHT =     Condition("the trace is readable", lambda seen: _is_clear(seen) and not NO_RHYTHM.holds(seen))
NOISE =        Condition("noise covers the trace", lambda seen: seen.visibility is Visibility.OBSCURED)
DEAD_LINE =    Condition("the trace is perfectly flat", lambda seen: seen.visibility is Visibility.DEAD_LINE)
OBSCURED =     Condition("the trace is unreadable", lambda seen: NOISE.holds(seen) or DEAD_LINE.holds(seen))
NO_DATA =      Condition("no data comes", lambda seen: seen.visibility is Visibility.NO_DATA)
# A strap that has reconnected and sends no interval still gives no data, but that is SILENCE and no GAP.
GAP =          Condition("data is missing", lambda seen: NO_DATA.holds(seen) and seen.activity is Activity.UNKNOWN)
OFTEN_GAPS =   Condition(f"{MANY_GAPS} gaps come within {WITHIN_S:g} s", _is_one_of_many_gaps)
STALLED =      Condition("the source stalls", lambda seen: bool(seen.stalled))
DATA =         Condition("data comes", lambda seen: not (NO_DATA.holds(seen) or STALLED.holds(seen)))
VT_OR_VF =     Condition("a ventricular rhythm is seen", lambda seen: seen.activity in VENTRICULAR)
OTHER_RHYTHM = Condition("it is no longer seen", lambda seen: not (VT_OR_VF.holds(seen) or NO_DATA.holds(seen)))
POOR_TRACE =   Condition("the signal is poor", lambda seen: bool(seen.poor_signal) and not VT_OR_VF.holds(seen))
GOOD_TRACE =   Condition("the signal is good", lambda seen: not seen.poor_signal)
NO_PRESSURE =  Condition("the pressure is unreadable", lambda seen: bool(seen.pressure_fault))
NO_PULSE =     Condition("clear beats give no pulse", lambda seen: seen.lacks_pulse)
READABLE =     Condition("the pressure is readable", lambda seen: not seen.pressure_fault)

AT_ONCE =         Wait(lambda *_: 0.0, words="")
ONE_SECOND =      Wait(lambda *_: 1.0)
CLEAR_DELAY =     Wait(lambda _, s: s.clear_delay_s)
POOR_DELAY =      Wait(lambda _, s: s.poor_signal_s)
PRESSURE_DELAY =  Wait(lambda _, s: s.pressure_lost_s)
OBSCURED_DELAY =  Wait(lambda _, s: s.unreadable_s / 2)
LOST_DELAY =      Wait(lambda _, s: s.signal_lost_s, lambda seen: seen.gap_start_s)
BROKEN_DELAY =    Wait(lambda _, s: s.signal_lost_s, lambda seen: seen.many_gaps_since_s, words="")
LONG_GAP_DELAY =  Wait(lambda _, s: s.signal_lost_s + s.unreadable_s / 2, lambda seen: seen.gap_start_s)
ASYSTOLE_DELAY =  Wait(_asystole_wait_s, lambda seen: seen.evidence_s, " {:g} s after the last beat")
HIDDEN_DELAY =    Wait(lambda _, s: s.unreadable_s, lambda seen: seen.evidence_s, " {:g} s after the last beat")
NOT_FOUND_DELAY = Wait(_not_found_wait_s, lambda seen: seen.evidence_s)

_ASYSTOLES = [ASYSTOLE, ASYSTOLE_HIDDEN, ASYSTOLE_DEAD, ASYSTOLE_IN_GAP]
_BLIND = [NOT_FOUND, HIDDEN, DEAD, HIDDEN_ENDING]

# A ventricular rhythm rings at once, whatever came before.
_VENTRICULAR_RHYTHMS = [
    Move([NO_ALARM, *_BLIND, *_ASYSTOLES, VT, VT_ENDING, VF_ENDING], WAVES, AT_ONCE, VF),
    Move([NO_ALARM, *_BLIND, *_ASYSTOLES, VT_ENDING],     RUN,   AT_ONCE, VT),
    Move([VF_OVER],                             WAVES,        AT_ONCE,         VF, starts_episode=True),
    Move([VF],                                  OTHER_RHYTHM, AT_ONCE,         VF_ENDING),
    Move([VF],                                  GAP,          LOST_DELAY,      VF_ENDING),
    Move([VF_ENDING],                           BEATS,        ONE_SECOND,      VF_OVER),
    Move([VF, VF_ENDING, VF_OVER],              NO_WAVES,     CLEAR_DELAY,     NO_ALARM),
    Move([VT],                                  OTHER_RHYTHM, AT_ONCE,         VT_ENDING),
    Move([VT],                                  GAP,          LOST_DELAY,      VT_ENDING),
    Move([VT_ENDING],                           NO_RUN,       CLEAR_DELAY,     NO_ALARM),
]
# Only a heartbeat ends asystole.
_NO_HEARTBEAT = [
    Move([NO_ALARM, *_BLIND, VT_ENDING],        SILENCE,      ASYSTOLE_DELAY,  ASYSTOLE),
    Move([VF_ENDING, VF_OVER],                  SILENCE,      HIDDEN_DELAY,    ASYSTOLE),
    Move([ASYSTOLE_HIDDEN, ASYSTOLE_DEAD, ASYSTOLE_IN_GAP], SILENCE, ASYSTOLE_DELAY, ASYSTOLE),
    Move([ASYSTOLE, ASYSTOLE_HIDDEN, ASYSTOLE_IN_GAP], DEAD_LINE, OBSCURED_DELAY, ASYSTOLE_DEAD),
    Move([ASYSTOLE, ASYSTOLE_DEAD],             NOISE,        OBSCURED_DELAY,  ASYSTOLE_HIDDEN),
    Move([ASYSTOLE_IN_GAP],                     OBSCURED,     OBSCURED_DELAY,  ASYSTOLE_HIDDEN),
    Move([ASYSTOLE, ASYSTOLE_HIDDEN, ASYSTOLE_DEAD], GAP,     LOST_DELAY,      ASYSTOLE_IN_GAP),
    Move(_ASYSTOLES,                            BEATS,        AT_ONCE,         NO_ALARM),
]
# A heart that cannot be seen rings too.
_HIDDEN_HEARTBEAT = [
    Move([NO_ALARM, HIDDEN_ENDING],             NO_RHYTHM,    NOT_FOUND_DELAY, NOT_FOUND),
    Move([NO_ALARM, HIDDEN_ENDING, NOT_FOUND],  OBSCURED,     HIDDEN_DELAY,    HIDDEN),
    Move([VF_ENDING, VF_OVER, VT_ENDING],       OBSCURED,     HIDDEN_DELAY,    HIDDEN),
    Move([NOT_FOUND],                           IN_SIGHT,     AT_ONCE,         NO_ALARM),
    Move([HIDDEN],                              DEAD_LINE,    OBSCURED_DELAY,  DEAD),
    Move([DEAD],                                NOISE,        OBSCURED_DELAY,  HIDDEN),
    Move([HIDDEN, DEAD],                        IN_SIGHT,     AT_ONCE,         HIDDEN_ENDING),
    Move([HIDDEN, DEAD, NOT_FOUND],             GAP,          LOST_DELAY,      HIDDEN_ENDING),
    Move([HIDDEN_ENDING],                       IN_SIGHT,     CLEAR_DELAY,     NO_ALARM),
]
HEART = [*_VENTRICULAR_RHYTHMS, *_NO_HEARTBEAT, *_HIDDEN_HEARTBEAT]
DATA_FLOW = [
    Move([NO_ALARM, BROKEN],                    STALLED,      AT_ONCE,         LOST),
    Move([NO_ALARM],                            NO_DATA,      LOST_DELAY,      LOST),
    Move([LOST],                                DATA,         AT_ONCE,         NO_ALARM),
    # Many short gaps ring as one long one does, because few whole intervals lie between them.
    Move([NO_ALARM],                            OFTEN_GAPS,   BROKEN_DELAY,    BROKEN),
    Move([BROKEN],                              NO_DATA,      LONG_GAP_DELAY,  LOST),
    Move([BROKEN],                              DATA,         CLEAR_DELAY,     NO_ALARM),
]
SIGNAL_QUALITY = [
    Move([NO_ALARM],                            POOR_TRACE,   POOR_DELAY,      POOR),
    Move([POOR],                                VT_OR_VF,     AT_ONCE,         NO_ALARM),
    Move([POOR],                                GOOD_TRACE,   CLEAR_DELAY,     NO_ALARM),
]
PRESSURE = [
    Move([NO_ALARM],                            NO_PULSE,     AT_ONCE,         PRESSURE_LOST),
    Move([NO_ALARM],                            NO_PRESSURE,  PRESSURE_DELAY,  PRESSURE_LOST),
    Move([PRESSURE_LOST],                       READABLE,     CLEAR_DELAY,     NO_ALARM),
]
# fmt: on

MACHINES = {
    "The heart": HEART,
    "The data": DATA_FLOW,
    "The signal's quality": SIGNAL_QUALITY,
    "The pressure": PRESSURE,
}
"""Each starts with no alarm."""

DIAGRAMS = {
    "Ventricular rhythms": _VENTRICULAR_RHYTHMS,
    "Asystole": _NO_HEARTBEAT,
    "A hidden heartbeat": _HIDDEN_HEARTBEAT,
    "Missing data": DATA_FLOW,
    "Signal quality": SIGNAL_QUALITY,
    "Pressure": PRESSURE,
}
"""The same moves as the manual draws them. The heart has too many for one diagram."""
