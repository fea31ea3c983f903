"""Tilts with any course of pressure and rate. Times count from going upright."""

from collections.abc import Sequence

from rtmonitor import Input
from rtmonitor_simulators.heart import Tone
from rtmonitor_simulators.pressure import Level, PressureCourse
from rtmonitor_simulators.scenario import Scenario
from rtmonitor_simulators.source import Simulation
from tests.support.running import Outcome, play

UP_S = 150.0
SUPINE_MMHG, SUPINE_BPM = (125, 75), 68
FORMS = ("wave", "beats", "cuff")


def tilt_inputs(
    upright_s: float,
    pressures: Sequence[tuple[float, float, float]] = (),
    rates: Sequence[tuple[float, float]] = ((10, 78),),
    form: str = "beats",
    pauses: Sequence[tuple[float, float]] = (),
    loose: Sequence[tuple[float, float]] = (),
    supine_bpm: float = SUPINE_BPM,
) -> list[Input]:
    """`pressures` are (time, systolic, diastolic), and `rates` (time, bpm). Both recover after the lowering."""
    pressures, rates = [(0, *SUPINE_MMHG), *pressures], [(0, supine_bpm), *rates]
    last_s = max(upright_s, pressures[-1][0], rates[-1][0]) + 1
    pressures += [(last_s, *pressures[-1][1:]), (last_s + 30, *SUPINE_MMHG)]
    rates += [(last_s, rates[-1][1]), (last_s + 30, supine_bpm)]
    scenario = Scenario(
        UP_S + upright_s + 90,
        tuple(Tone(UP_S + time_s, bpm, 10, 10, 14) for time_s, bpm in rates),
        markers=((UP_S, "upright"), (UP_S + upright_s, "supine")),
        pauses=tuple((UP_S + time_s, length_s) for time_s, length_s in pauses),
        pressure=PressureCourse(
            tuple(Level(UP_S + time_s, *mmhg, 8) for time_s, *mmhg in pressures),
            loose=tuple((UP_S + start_s, UP_S + end_s) for start_s, end_s in loose),
        ),
    )
    return list(Simulation("tilt", "rr", pressure=form, custom=scenario).read())


def under_tilt(inputs: Sequence[Input], **settings: object) -> tuple[Outcome, dict, list[str]]:
    """The outcome, the last tilt's figures, and the names of the findings."""
    outcome = play(inputs, protocol={"name": "tilt"}, tilt=settings)
    summary = outcome.monitor.summary_without_phases()
    return outcome, summary["protocol"]["tilts"][-1], [finding["name"] for finding in summary["findings"]]
