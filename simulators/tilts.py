"""The simulated tilt tests: one for each response, with pressure, and two more for the demonstration.

As in real faints, the diastolic pressure and the rate give way while the systolic pressure is still near 90.
Their falls have roughly the median course of those in the public `syncope` recordings.
"""

from .heart import Tone
from .pressure import Level, PressureCourse
from .scenario import Scenario

SUPINE_BRS_MS_PER_MMHG, UPRIGHT_BRS_MS_PER_MMHG = 15.0, 6.0
"""The baroreflex gains that are built into every tilt with pressure."""
UP_S = 300.0


def supine_heart(time_s: float) -> Tone:
    return Tone(time_s, 66, 42, 22, 14)


def upright_heart(time_s: float, hr_bpm: float) -> Tone:
    return Tone(time_s, hr_bpm, 5, 14, 16)


def supine_pressure(time_s: float, sbp_mmhg: float = 120, dbp_mmhg: float = 72) -> Level:
    return Level(time_s, sbp_mmhg, dbp_mmhg, SUPINE_BRS_MS_PER_MMHG)


def upright_pressure(time_s: float, sbp_mmhg: float, dbp_mmhg: float) -> Level:
    return Level(time_s, sbp_mmhg, dbp_mmhg, UPRIGHT_BRS_MS_PER_MMHG)


_SETTLED = (supine_pressure(UP_S), upright_pressure(UP_S + 8, 110, 70), upright_pressure(UP_S + 20, 120, 80))
"""A healthy start: a dip as the table rises, and then a higher diastolic pressure."""

TILT_RESPONSES = {
    "normal_tilt": Scenario(
        1080,
        (supine_heart(UP_S), upright_heart(UP_S + 12, 80), upright_heart(960, 83), supine_heart(980)),
        markers=((UP_S, "upright"), (960, "supine")),
        pressure=PressureCourse((*_SETTLED, upright_pressure(960, 118, 80), supine_pressure(980))),
    ),
    "orthostatic_tachycardia": Scenario(
        1080,
        (
            supine_heart(UP_S),
            upright_heart(UP_S + 12, 98),
            upright_heart(UP_S + 60, 108),
            upright_heart(960, 116),
            supine_heart(985),
        ),
        markers=((UP_S, "upright"), (960, "supine")),
        notes=((470, "palpitations"), (720, "light-headed")),
        pressure=PressureCourse((*_SETTLED, upright_pressure(960, 116, 83), supine_pressure(985))),
    ),
    "orthostatic_hypotension": Scenario(
        780,
        (
            Tone(UP_S, 68, 10, 8, 14),
            Tone(UP_S + 30, 74, 4, 6, 15),
            Tone(660, 76, 4, 6, 15),
            Tone(690, 68, 10, 8, 14),
        ),
        markers=((UP_S, "upright"), (660, "supine")),
        notes=((420, "dizzy"),),
        # A failing reflex: a high supine pressure, a low gain, and a rate that hardly answers the fall.
        pressure=PressureCourse(
            (
                Level(UP_S, 148, 84, 4),
                Level(UP_S + 30, 120, 73, 3),
                Level(UP_S + 100, 110, 68, 3),
                Level(660, 106, 66, 3),
                Level(690, 150, 85, 4),
            )
        ),
    ),
    "vasodepressor": Scenario(
        900,
        (
            supine_heart(UP_S),
            upright_heart(UP_S + 12, 82),
            upright_heart(700, 90),
            upright_heart(782, 89),
            supine_heart(830),
        ),
        markers=((UP_S, "upright"), (780, "supine")),
        notes=((738, "nausea"), (776, "LOC")),
        pressure=PressureCourse(
            (
                *_SETTLED,
                upright_pressure(670, 114, 78),
                upright_pressure(720, 98, 64),
                upright_pressure(755, 84, 50),
                upright_pressure(782, 56, 38),
                supine_pressure(820),
            )
        ),
    ),
    "mixed": Scenario(
        1320,
        (
            supine_heart(UP_S),
            upright_heart(UP_S + 12, 80),
            upright_heart(960, 84),
            upright_heart(1060, 108),
            upright_heart(1115, 110),
            upright_heart(1170, 88),
            Tone(1195, 54, 15, 15, 12),
            Tone(1215, 52, 25, 15, 12),
            supine_heart(1250),
        ),
        markers=((UP_S, "upright"), (960, "nitroglycerin"), (1200, "supine")),
        notes=((1155, "nausea"), (1196, "LOC")),
        pressure=PressureCourse(
            (
                *_SETTLED,
                upright_pressure(960, 118, 80),
                upright_pressure(1105, 112, 76),
                upright_pressure(1140, 102, 66),
                upright_pressure(1170, 86, 54),
                Level(1202, 56, 38),
                supine_pressure(1245, 112, 68),
            )
        ),
    ),
    "cardioinhibitory": Scenario(
        690,
        (
            supine_heart(UP_S),
            upright_heart(UP_S + 12, 84),
            upright_heart(555, 94),
            upright_heart(578, 82),
            Tone(596, 50, 15, 15, 12),
            Tone(618, 44, 25, 15, 10),
            supine_heart(645),
        ),
        markers=((UP_S, "upright"), (606, "supine")),
        notes=((572, "nausea"), (603, "LOC")),
        pauses=((598, 9.0),),
        pressure=PressureCourse(
            (
                *_SETTLED,
                upright_pressure(520, 114, 79),
                upright_pressure(560, 104, 66),
                upright_pressure(585, 88, 52),
                Level(600, 60, 40),
                supine_pressure(645),
            )
        ),
    ),
}

LATE_UP_S = 1000.0
"""Late enough for every index to have its full window."""
LONG_TILT = Scenario(
    1600,
    (
        supine_heart(LATE_UP_S),
        upright_heart(LATE_UP_S + 10, 101),
        upright_heart(LATE_UP_S + 40, 104),
        upright_heart(1300, 107),
        supine_heart(1320),
    ),
    markers=((LATE_UP_S, "upright"), (1300, "supine")),
)
SYNCOPE = Scenario(
    900,
    (
        supine_heart(360),
        upright_heart(375, 92),
        upright_heart(560, 108),
        Tone(585, 48, 15, 15, 12),
        Tone(595, 34, 15, 15, 10),
        Tone(625, 35, 25, 15, 10),
        supine_heart(660),
    ),
    markers=((360, "upright"), (612, "supine")),
    pauses=((600, 9.0),),
    notes=((566, "nausea"), (605, "LOC")),
    pressure=PressureCourse(
        (
            supine_pressure(360),
            upright_pressure(375, 118, 80),
            upright_pressure(500, 114, 79),
            upright_pressure(545, 104, 68),
            upright_pressure(570, 90, 54),
            Level(590, 70, 44),
            Level(612, 60, 38),
            supine_pressure(660),
        )
    ),
)
"""A cardioinhibitory faint, with half a minute under 40 bpm."""
