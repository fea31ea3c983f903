"""The alarms on the upright pressure: `presyncope` and `orthostatic_hypotension`."""

from ...alarms.engine import Engine
from ...alarms.rule import Rule
from ...base.pressure import PressureReading
from ...config.tilt import TiltSettings
from .course import Course, PressureCourse
from .presyncope import Presyncope, Turn

# A fall after the first minute may be a faint, and then the warning usually follows within this time.
WARNING_FOLLOWS_S = 60.0
# These rules are told when they are met, with the alert's value and message.
PRESYNCOPE = Rule("presyncope", "medium", lambda cause: cause.detail, restarts=True)
ORTHOSTATIC_HYPOTENSION = Rule("orthostatic_hypotension", "low", lambda cause: cause.detail)


class PressureAlarms:
    def __init__(self, engine: Engine, settings: TiltSettings) -> None:
        self._engine = engine
        engine.add(PRESYNCOPE, ORTHOSTATIC_HYPOTENSION)
        self._presyncope = Presyncope(settings)
        self._is_falling = False

    def begin_tilt(self, start_s: float) -> None:
        self._presyncope.begin_tilt(start_s)

    def end_tilt(self, now_s: float) -> None:
        self._presyncope.end_tilt()
        self._is_falling = False
        self._engine.end(PRESYNCOPE, now_s)
        self._engine.end(ORTHOSTATIC_HYPOTENSION, now_s)

    def add_rate(self, upright: Course, beat_s: float, seen_s: float, bpm: float) -> None:
        self._announce(self._presyncope.add_rate(beat_s, seen_s, bpm), upright)
        upright.last_bpm, upright.last_beat_s = self._presyncope.bpm, beat_s

    def add_pressure(self, upright: Course | None, reading: PressureReading) -> None:
        turn = self._presyncope.add_pressure(reading)
        if upright:
            self._announce(turn, upright)
            if device := upright.leading_device(reading.measured_s):
                self._follow_fall(device, reading.time_s)

    def _announce(self, turn: Turn | None, upright: Course) -> None:
        if turn and turn.signs:
            cause = turn.signs.total_pct, str(turn.signs)
            self._engine.observe({PRESYNCOPE: 1.0}, turn.time_s, details=[cause])
            upright.presyncope_s = min(upright.presyncope_s, turn.time_s)
        elif turn:
            self._engine.end(PRESYNCOPE, turn.time_s)

    def _follow_fall(self, device: PressureCourse, now_s: float) -> None:
        fall = device.orthostatic.present
        if not fall or not fall.counts:
            self._is_falling = False
            self._engine.end(ORTHOSTATIC_HYPOTENSION, now_s)
            return
        is_recent = not device.is_spot and fall.seen_s - fall.start_s < WARNING_FOLLOWS_S
        may_be_faint = is_recent or self._presyncope.rang_since(fall.start_s)
        if not self._is_falling and (device.began_on_standing(fall) or not may_be_faint):
            self._is_falling = True
            words = f"{fall.kind} criterion met: {fall.lowest}, from {device.supine} supine"
            cause = device.supine.sbp_mmhg - fall.lowest.sbp_mmhg, words
            self._engine.observe({ORTHOSTATIC_HYPOTENSION: 1.0}, now_s, details=[cause])
