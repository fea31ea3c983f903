"""The `sim:` scenarios. Each is seeded, and its true beat times and pressures are known."""

import itertools

import numpy as np

from rtmonitor.base.arrays import Floats
from rtmonitor.base.errors import InputError

from .battery import BATTERIES
from .heart import Tone
from .pressure import PressureCourse, Pulse
from .scenario import Scenario
from .tilts import LONG_TILT, SYNCOPE, TILT_RESPONSES, supine_heart, upright_heart

SCENARIOS = {
    "rest": Scenario(1800, (supine_heart(0),)),
    "tilt": LONG_TILT,
    "syncope": SYNCOPE,
    "exercise": Scenario(
        1500,
        (
            supine_heart(420),
            Tone(450, 95, 10, 16, 18),
            Tone(750, 135, 3, 5, 26),
            Tone(880, 156, 3, 0.8, 36),
            Tone(1080, 182, 4, 0.2, 50),
            Tone(1140, 152, 3, 2, 36),
            Tone(1200, 128, 4, 6, 28),
            Tone(1500, 92, 12, 16, 18),
        ),
        markers=((420, "load"), (1080, "recovery")),
    ),
    "noisy": Scenario(
        900,
        (supine_heart(0),),
        noise=((100, 115), (260, 300), (520, 528), (700, 730)),
        dropouts=((400, 412), (610, 613)),
    ),
    "ventricular": Scenario(180, (upright_heart(0, 110),), runs=((40, 43), (90, 120))),
    "fibrillation": Scenario(180, (supine_heart(0),), fibrillation=((40, 100),)),
    "running": Scenario(
        600,
        (upright_heart(60, 80), Tone(150, 130, 3, 3, 32), Tone(480, 138, 3, 1, 40), Tone(600, 95, 8, 12, 20)),
        running=((60, 480),),
        strap_on_s=25,
    ),
    "loose_cuff": Scenario(
        420,
        (supine_heart(0),),
        premature=(30, 95, 330),
        pressure=PressureCourse(flushes=((60, 63),), zeros=((120, 135),), loose=((200, 300),)),
    ),
    **TILT_RESPONSES,
    **BATTERIES,
}


def scenario(name: str) -> Scenario:
    if name not in SCENARIOS:
        raise InputError(f"there is no scenario '{name}'; choose from {', '.join(SCENARIOS)}, wearer")
    return SCENARIOS[name]


def true_pulses(name: str, seed: int = 0) -> list[Pulse]:
    chosen = scenario(name)
    return list(itertools.takewhile(lambda pulse: pulse.beat_s < chosen.duration_s, chosen.pulses(seed)))


def beat_times_s(name: str, seed: int = 0) -> Floats:
    chosen = scenario(name)
    return np.fromiter(
        itertools.takewhile(lambda time_s: time_s < chosen.duration_s, chosen.beats(seed)), float
    )
