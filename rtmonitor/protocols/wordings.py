"""The words in which tilt and exercise laboratories mark their stages."""

import re

from .labels import ENDINGS, NO_STAGE, ZERO, Wordings, words

_UPRIGHT = words("upright stand stands standing stood erect vertical orthostasis orthostatic orthostatism")
_SUPINE = words(
    "supine lying lie lies lay laid flat horizontal recumbent hdt trendelenburg rest resting recovery"
)
_UP, _DOWN = words("up upward upwards raise raised raising"), words("down downward lower lowered lowering")
_TILT = words("tilt tilts tilted tilting hut hutt")
_BACK = words("back return returned returning")
_DEGREES = words("deg degree degrees")
_SITTING = words("sit sitting seated")
_POSTURE = "|".join(sorted(_UPRIGHT | _SUPINE | _SITTING))
# The posture that is left, as in "stand up from supine" and "supine to tilt".
_POSTURE_LEFT = re.compile(rf"\bfrom (the )?\w+|\b({_POSTURE})( position)? to (?=\D*({_POSTURE}|tilt|hut))")


def _posture(said: list[str], _stage: str) -> str | None:
    """The tilt's `Wordings.stage_of`. Sitting is neither stage, and nor is a label that names both."""
    said = _POSTURE_LEFT.sub("", " ".join(said)).replace("head up", "hut").split()
    has = set(said).intersection
    if has(_SITTING) or (has(_DOWN | _SUPINE) and has(_UP | _UPRIGHT)):
        return None
    if has(
        _DOWN | _SUPINE
    ):  # "End of supine" starts nothing, but "end tilt down" is when the table is level.
        return NO_STAGE if has(ENDINGS) and not has(_DOWN | _TILT) else "supine"
    if has(_UP):  # "End tilt up" is when the table has arrived, and "end tilt" when it leaves.
        return "upright"
    if has(_UPRIGHT):
        return "supine" if has(ENDINGS) else "upright"
    # What is left speaks of the table, as in "tilt 70 deg", "table to 0", "tilt back" or "tilt stopped".
    angles = [word for word in said if word[-1].isdigit()]
    goes_level = angles[-1] == ZERO if angles else has(_BACK)
    if has(_TILT | _DEGREES | {"table"}) and (has(ENDINGS) or goes_level):
        return "supine"
    return "upright" if has(_TILT | _DEGREES) and not has({"test"}) else None


_TABLE = words("table bed head test angle from")
TILT_WORDINGS = Wordings(
    _UPRIGHT | _SUPINE | _SITTING | _UP | _DOWN | _TILT | _BACK | _DEGREES | _TABLE | ENDINGS,
    _posture,
    only_alone=_UP | _DOWN | _DEGREES | {"rest", "resting", "recovery"},
)

_LOAD = words("load loading workload work exercise exercising exertion effort stress ramp incremental")
_STEP = words("stage step level bruce warm interval bout sprint")
_MOVING = words(
    "w watt watts mph km kmh unloaded freewheel freewheeling pedal pedaling pedalling cycle cycling bike "
    "treadmill ergometer run running walk walking"
)
_RECOVERY = words("recovery recover recovering rec recov cool cooling down")
_REST = words("rest resting")


def _exertion(said: list[str], stage: str) -> str | None:
    """The exercise test's `Wordings.stage_of`."""
    has = set(said).intersection
    if has(_RECOVERY - {"down"}) or (has({"warm"}) and has({"down"})):
        return NO_STAGE if has(ENDINGS) and not has(_LOAD) else "recovery"
    if has(_STEP) and has(ENDINGS) and not has({"interval", "bout", "sprint", "bruce"}):
        return NO_STAGE  # After "end of stage 2" the next step follows, but after "end of sprint" a recovery.
    if has(ENDINGS) and has(_REST):
        return NO_STAGE
    if has(ENDINGS | _REST):
        return "recovery" if stage == "load" else NO_STAGE
    if has(_LOAD | _STEP):
        return "load"
    if has(_MOVING):  # After the load, "25 W" or "walking" is how the subject cools down.
        return "load" if stage == "rest" else NO_STAGE
    return None


EXERCISE_WORDINGS = Wordings(
    _LOAD
    | _STEP
    | _MOVING
    | _RECOVERY
    | _REST
    | ENDINGS
    | words("test protocol up h i ii iii iv v modified"),
    _exertion,
    only_alone=ENDINGS | _REST | {"level"},
)
