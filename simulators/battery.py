"""The autonomic battery, with pressure: a healthy subject, and one whose reflexes have failed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .course import Course
from .heart import FIRST_BEAT_S, Tone
from .pressure import Level, PressureCourse
from .scenario import Scenario

BREATHING_S, STRAIN_S, RELEASE_S, STAND_S, END_S = 300.0, 480.0, 495.0, 620.0, 830.0
BREATHS, BREATH_S = 6, 10.0
QUIET_BREATH_S = 4.2
JITTER_SHARE = 0.002
DIP_S = 2.0
"""From the release to the bottom of phase III."""
_MEASURED_S = (
    (BREATHING_S, BREATHING_S + BREATHS * BREATH_S + 2),
    (STRAIN_S, RELEASE_S + 30),
    (STAND_S, STAND_S + 35),
)


class Reflexes(NamedTuple):
    """The true results of a simulated battery."""

    rr_ms: float
    ei_ratio: float
    valsalva_ratio: float
    ratio_30_15: float
    sbp_mmhg: float
    phases_mmhg: tuple[float, float, float, float, float]
    """The systolic pressure in phases I, early II, late II, III and IV."""
    pressure_recovery_s: float
    standing_fall_mmhg: float
    """How far the systolic pressure has fallen, from a minute after standing up."""


HEALTHY = Reflexes(900, 1.35, 1.8, 1.3, 120, (145, 98, 118, 96, 148), 2.0, 0)
FAILING = Reflexes(820, 1.03, 1.06, 1.0, 150, (172, 92, 92, 78, 150), 25.0, 45)


def _interval_course(reflexes: Reflexes) -> list[tuple[float, float]]:
    """(time_s, rr_ms), with each extreme held for longer than a beat."""
    rest_ms, course = reflexes.rr_ms, []
    shortest_ms = rest_ms / reflexes.ei_ratio**0.6
    longest_ms = shortest_ms * reflexes.ei_ratio
    course.append((BREATHING_S, rest_ms))
    for breath_s in BREATHING_S + BREATH_S * np.arange(BREATHS):
        course += [(breath_s + 2.5, shortest_ms), (breath_s + 4, shortest_ms)]
        course += [(breath_s + 6.5, longest_ms), (breath_s + 8, longest_ms)]
    course.append((BREATHING_S + BREATHS * BREATH_S + 2, rest_ms))

    shortest_ms = rest_ms / reflexes.valsalva_ratio**0.7
    longest_ms = shortest_ms * reflexes.valsalva_ratio
    course += [(STRAIN_S + 2, rest_ms), (RELEASE_S, shortest_ms), (RELEASE_S + 3, shortest_ms)]
    course += [(RELEASE_S + 6, longest_ms), (RELEASE_S + 9, longest_ms), (RELEASE_S + 35, rest_ms)]

    shortest_ms = rest_ms * 0.96 / reflexes.ratio_30_15**1.2
    longest_ms = shortest_ms * reflexes.ratio_30_15
    course += [(STAND_S, rest_ms), (STAND_S + 9, shortest_ms), (STAND_S + 13, shortest_ms)]
    course += [(STAND_S + 20, longest_ms), (STAND_S + 24, longest_ms)]
    return [*course, (STAND_S + 45, 0.4 * shortest_ms + 0.6 * longest_ms)]


def _pressure_course(reflexes: Reflexes) -> PressureCourse:
    rest, (first, early, late, third, fourth) = reflexes.sbp_mmhg, reflexes.phases_mmhg
    back_s, standing = RELEASE_S + DIP_S + reflexes.pressure_recovery_s, rest - reflexes.standing_fall_mmhg
    course = [(STRAIN_S - 1, rest), (STRAIN_S + 1, first), (STRAIN_S + 2.2, first)]
    course += [(STRAIN_S + 7, early), (STRAIN_S + 8, early), (RELEASE_S - 1.5, late), (RELEASE_S - 0.5, late)]
    course += [(RELEASE_S + DIP_S - 0.4, third), (RELEASE_S + DIP_S + 0.4, third), (back_s, rest)]
    course += [(back_s + 2.5, fourth + 1), (back_s + 5, fourth + 1), (back_s + 25, rest)]
    course += [(STAND_S, rest), (STAND_S + 10, rest - 20), (STAND_S + 25, (rest + standing) / 2)]
    course.append((STAND_S + 60, standing))
    # The course is given outright, so the intervals do not move it. The pulse narrows as the pressure falls.
    return PressureCourse(tuple(Level(time_s, sbp, 20 + 0.44 * sbp, math.inf) for time_s, sbp in course))


@dataclass(frozen=True)
class Battery(Scenario):
    def breathing_course(self) -> list[tuple[float, float]]:
        """Quiet, but for the paced breaths and the strain, in which the breath is held."""
        quiet, course = 60 / QUIET_BREATH_S, []
        for start_s, end_s, per_min in (
            (BREATHING_S, BREATHING_S + BREATHS * BREATH_S, 60 / BREATH_S),
            (STRAIN_S, RELEASE_S, 0.0),
        ):
            course += [(start_s - 1, quiet), (start_s, per_min), (end_s, per_min), (end_s + 1, quiet)]
        return course

    def sinus_beats(self, seed: int) -> Iterator[float]:
        """They follow `tones`. Sinus arrhythmia is left out during the manoeuvres, so that the ratios are known."""
        rng = np.random.default_rng([seed, 13])
        course = Course([(tone.time_s, 60000 / tone.hr_bpm, tone.respiratory_ms) for tone in self.tones])
        time_s, breath = FIRST_BEAT_S, rng.uniform(0, math.tau)
        while True:
            yield time_s
            rr_ms, swing_ms = course.at(time_s)
            breath += math.tau * rr_ms / 1000 / QUIET_BREATH_S * rng.normal(1, 0.15)
            is_measured = any(start_s - 2 < time_s < end_s for start_s, end_s in _MEASURED_S)
            if not is_measured:
                rr_ms += swing_ms * (math.sin(breath) + 0.35 * rng.normal())
            time_s += rr_ms * rng.normal(1, JITTER_SHARE) / 1000


def battery(reflexes: Reflexes) -> Battery:
    quiet_swing_ms = 100 * (reflexes.ei_ratio - 1)
    return Battery(
        END_S,
        tuple(
            Tone(time_s, 60000 / rr_ms, quiet_swing_ms, 0, 14) for time_s, rr_ms in _interval_course(reflexes)
        ),
        markers=(
            (BREATHING_S, "deep breathing"),
            (STRAIN_S, "valsalva"),
            (RELEASE_S, "release"),
            (STAND_S, "stand"),
        ),
        pressure=_pressure_course(reflexes),
    )


BATTERIES = {"autonomic": battery(HEALTHY), "autonomic_failure": battery(FAILING)}
