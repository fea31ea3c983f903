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
_POSTURES = "|".join(sorted(_UPRIGHT | _SUPINE | _TILT | {"sit", "sitting", "seated"}))
_POSTURE_LEFT = re.compile(
    rf"\bfrom (the )?\w+( deg\w*)?|\b({_POSTURES}|\d+( deg\w*)?)( position)? to (?=\D*({_POSTURES}))"
)


def _posture(said: list[str], _stage: str) -> str | None:
    text = _POSTURE_LEFT.sub(lambda left: "" if left[2] or left[3] not in _TILT else left[0], " ".join(said))
    has = set(text.replace("head up", "hut").split()).intersection
    is_up, is_down, ends = has(_UP), has(_DOWN | _SUPINE), has(ENDINGS)
    if has({"sit", "sitting", "seated"}) or (is_down and has(_UP | _UPRIGHT)):
        return None
    if is_down:
        return NO_STAGE if ends and not has(_DOWN) and not has(_TILT) else "supine"
    if is_up:  # "End tilt up" is when the table has arrived, and "end tilt" when it leaves.
        return "upright"
    if has(_UPRIGHT):
        return "supine" if ends else "upright"
    if has(_TILT | _DEGREES | {"table"}) and (
        ends or has({ZERO}) or (has(_BACK) and not re.search("[1-9]", text))
    ):
        return "supine"
    return "upright" if has(_TILT | _DEGREES) and not has({"test"}) else None


TILT_WORDINGS = Wordings(
    _UPRIGHT
    | _SUPINE
    | _UP
    | _DOWN
    | _TILT
    | _BACK
    | _DEGREES
    | ENDINGS
    | words("table bed head test angle from sit sitting seated"),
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
    has = set(said).intersection
    if has(_RECOVERY - {"down"}) or (has({"warm"}) and has({"down"})):
        return NO_STAGE if has(ENDINGS) and not has(_LOAD) else "recovery"
    if has(_STEP) and has(ENDINGS) and not has({"interval", "bout", "sprint", "bruce"}):
        return NO_STAGE  # The next step follows.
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
