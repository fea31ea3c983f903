"""The alarms on the upright pressure: `presyncope` and `orthostatic_hypotension`."""

from ...alarms.engine import Engine
from ...alarms.rule import Rule
from ...base.pressure import PressureReading
from ...config.tilt import TiltSettings
from .course import DeviceCourse, TiltCourse
from .presyncope import Presyncope, Trends

# A fall after the first minute may be the start of a faint, and `presyncope` then usually rings within this time.
# So `orthostatic_hypotension` waits this long for such a fall, and gives way to that warning.
WARNING_FOLLOWS_S = 60.0
# These rules are told when they are met, with the alert's value and message.
PRESYNCOPE = Rule("presyncope", "medium", lambda cause: cause.detail, restarts=True)
ORTHOSTATIC_HYPOTENSION = Rule("orthostatic_hypotension", "low", lambda cause: cause.detail)


class PressureAlarms:
    def __init__(self, engine: Engine, settings: TiltSettings) -> None:
        self._engine, self._settings = engine, settings
        engine.add(PRESYNCOPE, ORTHOSTATIC_HYPOTENSION)
        self._trends, self._presyncope = Trends(), Presyncope(settings)
        self._has_raised_fall = False

    def begin_tilt(self, start_s: float) -> None:
        self._trends.begin_tilt(start_s + self._settings.drop_settle_s)
        self._presyncope, self._has_raised_fall = Presyncope(self._settings), False

    def end_tilt(self, now_s: float) -> None:
        self._engine.end(PRESYNCOPE, now_s)
        self._engine.end(ORTHOSTATIC_HYPOTENSION, now_s)

    def add_rate(self, upright: TiltCourse, beat_s: float, seen_s: float, bpm: float) -> None:
        self._trends.add_rate(beat_s, bpm)
        upright.last_bpm, upright.last_beat_s = self._trends.bpm, beat_s
        self._warn(upright, seen_s)

    def add_pressure(self, upright: TiltCourse | None, reading: PressureReading) -> None:
        self._trends.add_pressure(reading)
        if upright:
            self._warn(upright, reading.time_s)
            if device := upright.leading_device(reading.measured_s):
                self._follow_fall(device, reading.time_s)

    def _warn(self, upright: TiltCourse, now_s: float) -> None:
        signs = self._trends.signs(now_s)
        if not signs or not self._presyncope.changes_at(signs):
            return
        if self._presyncope.rung_for:
            cause = self._presyncope.total_pct(signs), str(signs)
            self._engine.observe({PRESYNCOPE: 1.0}, now_s, details=[cause])
            upright.presyncope_s = min(upright.presyncope_s, now_s)
        else:
            self._engine.end(PRESYNCOPE, now_s)

    def _follow_fall(self, device: DeviceCourse, now_s: float) -> None:
        fall = device.orthostatic.present
        if not fall or not fall.counts:
            if self._has_raised_fall:
                self._has_raised_fall = False
                self._engine.end(ORTHOSTATIC_HYPOTENSION, now_s)
            return
        is_recent = not device.is_spot and fall.seen_s - fall.start_s < WARNING_FOLLOWS_S
        may_be_faint = is_recent or self._presyncope.last_on_s >= fall.start_s
        if not self._has_raised_fall and (device.began_on_standing(fall) or not may_be_faint):
            self._has_raised_fall = True
            words = f"{fall.kind} criterion met: {fall.lowest}, from {device.supine} supine"
            cause = device.supine.sbp_mmhg - fall.lowest.sbp_mmhg, words
            self._engine.observe({ORTHOSTATIC_HYPOTENSION: 1.0}, now_s, details=[cause])
