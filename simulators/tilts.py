"""A tilt test for each response, with pressure.

As in real faints, the diastolic pressure and the rate give way while the systolic pressure is still near 90.
"""

from .heart import Tone
from .pressure import Level, PressureCourse
from .scenario import Scenario

SUPINE_BRS_MS_PER_MMHG, UPRIGHT_BRS_MS_PER_MMHG = 15.0, 6.0
"""The baroreflex gains that are built into every tilt with pressure."""
UP_S = 300.0


def supine(time_s: float) -> Tone:
    return Tone(time_s, 66, 42, 22, 14)


def upright(time_s: float, hr_bpm: float) -> Tone:
    return Tone(time_s, hr_bpm, 5, 14, 16)


def lying(time_s: float, sbp_mmhg: float = 120, dbp_mmhg: float = 72) -> Level:
    return Level(time_s, sbp_mmhg, dbp_mmhg, SUPINE_BRS_MS_PER_MMHG)


def standing(time_s: float, sbp_mmhg: float, dbp_mmhg: float) -> Level:
    return Level(time_s, sbp_mmhg, dbp_mmhg, UPRIGHT_BRS_MS_PER_MMHG)


_SETTLED = (lying(UP_S), standing(UP_S + 8, 110, 70), standing(UP_S + 20, 120, 80))
"""A healthy start: a dip as the table rises, and then a higher diastolic pressure."""

TILT_RESPONSES = {
    "normal_tilt": Scenario(
        1080,
        (supine(UP_S), upright(UP_S + 12, 80), upright(960, 83), supine(980)),
        markers=((UP_S, "upright"), (960, "supine")),
        pressure=PressureCourse((*_SETTLED, standing(960, 118, 80), lying(980))),
    ),
    "orthostatic_tachycardia": Scenario(
        1080,
        (supine(UP_S), upright(UP_S + 12, 98), upright(UP_S + 60, 108), upright(960, 116), supine(985)),
        markers=((UP_S, "upright"), (960, "supine")),
        notes=((470, "palpitations"), (720, "light-headed")),
        pressure=PressureCourse((*_SETTLED, standing(960, 116, 83), lying(985))),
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
        (supine(UP_S), upright(UP_S + 12, 82), upright(700, 90), upright(782, 89), supine(830)),
        markers=((UP_S, "upright"), (780, "supine")),
        notes=((738, "nausea"), (776, "LOC")),
        pressure=PressureCourse(
            (
                *_SETTLED,
                standing(670, 114, 78),
                standing(720, 98, 64),
                standing(755, 84, 50),
                standing(782, 56, 38),
                lying(820),
            )
        ),
    ),
    "mixed": Scenario(
        1320,
        (
            supine(UP_S),
            upright(UP_S + 12, 80),
            upright(960, 84),
            upright(1060, 108),
            upright(1115, 110),
            upright(1170, 88),
            Tone(1195, 54, 15, 15, 12),
            Tone(1215, 52, 25, 15, 12),
            supine(1250),
        ),
        markers=((UP_S, "upright"), (960, "nitroglycerin"), (1200, "supine")),
        notes=((1155, "nausea"), (1196, "LOC")),
        pressure=PressureCourse(
            (
                *_SETTLED,
                standing(960, 118, 80),
                standing(1105, 112, 76),
                standing(1140, 102, 66),
                standing(1170, 86, 54),
                Level(1202, 56, 38),
                lying(1245, 112, 68),
            )
        ),
    ),
    "cardioinhibitory": Scenario(
        690,
        (
            supine(UP_S),
            upright(UP_S + 12, 84),
            upright(555, 94),
            upright(578, 82),
            Tone(596, 50, 15, 15, 12),
            Tone(618, 44, 25, 15, 10),
            supine(645),
        ),
        markers=((UP_S, "upright"), (606, "supine")),
        notes=((572, "nausea"), (603, "LOC")),
        pauses=((598, 9.0),),
        pressure=PressureCourse(
            (
                *_SETTLED,
                standing(520, 114, 79),
                standing(560, 104, 66),
                standing(585, 88, 52),
                Level(600, 60, 40),
                lying(645),
            )
        ),
    ),
}
