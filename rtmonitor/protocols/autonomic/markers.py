"""The battery's markers, and the words in which laboratories write them."""

import re

from ...config.autonomic import AutonomicSettings
from ..labels import ENDINGS, NO_STAGE, Wordings, words
from ..protocol import matches
from ..wordings import TILT_WORDINGS

REST, RECOVERY = "rest", "recovery"
DEEP_BREATHING, VALSALVA, RELEASE, STAND = "deep breathing", "valsalva", "release", "stand"
MANOEUVRES = (DEEP_BREATHING, VALSALVA, STAND)

_BREATHING = words("db dbt hrdb hrvdb rsa deep deepbreathing paced metronome metronomic timed")
_BREATHS = words("breathing breath breaths breathe respiration")
_STRAIN = words("valsalva valsalvas vm val vals strain straining blow blowing")
_RELEASE = words("release released relax")
_STANDING = words("stand stands standing stood upright orthostasis orthostatic ast ls")
_LYING = words("rest resting baseline supine lie lying lay sit sitting seated")
_OTHER = words(
    "manoeuvre manoeuver maneuver maneuvre test trial no nr repeat second third first i ii iii e hr hrv "
    "response ratio per min minute bpm cpm mmhg mm hg up down from back normal normally recovery"
)
# A note of how long the subject has stood is no new start.
_TIME_STOOD = re.compile(r"\d\s*(s|secs?|seconds?|mins?|minutes?|')(?![a-z])", re.IGNORECASE)


def _stage_of(said: list[str], stage: str) -> str | None:
    """The battery's `Wordings.stage_of`. A word such as "end" closes only a manoeuvre that is under way."""
    has = set(said).intersection
    if has(_RELEASE):
        return RELEASE
    if has(_STRAIN):
        if has(ENDINGS | {"recovery"}):
            return {VALSALVA: RELEASE, RELEASE: RECOVERY, RECOVERY: RECOVERY}.get(stage, NO_STAGE)
        # "Valsalva supine" names the posture of a strain, but "Valsalva baseline" the rest before one.
        return NO_STAGE if has(_LYING - {"supine", "sitting", "seated"}) else VALSALVA
    if has(_BREATHS) and has({"normal", "normally", "quiet"}):
        return RELEASE if stage == VALSALVA else RECOVERY
    if has(_BREATHING) or has({"breathing"}) or {"e", "i"} <= set(said):
        if has(ENDINGS | {"recovery"}):
            return RECOVERY if stage in (DEEP_BREATHING, RECOVERY) else NO_STAGE
        is_one_breath = has({"breath"}) and not has({"test"})  # As before a strain.
        return NO_STAGE if is_one_breath or has({"baseline", "rest", "fast", "rapid"}) else DEEP_BREATHING
    if has(_STANDING) and has(_LYING):
        return {"upright": STAND, "supine": REST}.get(_posture_reached(said, stage))
    if has(_STANDING):
        return (RECOVERY if stage == STAND else NO_STAGE) if has(ENDINGS) else STAND
    if has(_LYING):
        return NO_STAGE if has(ENDINGS) else REST
    if has(ENDINGS | {"recovery"}):
        return RELEASE if stage == VALSALVA else RECOVERY
    return STAND if {"30", "15"} <= set(said) else None


def _posture_reached(said: list[str], stage: str) -> str:
    """The posture in which "lying to standing" and the like end. Sitting counts as lying."""
    return TILT_WORDINGS.stage_of(["supine" if word in _LYING else word for word in said], stage) or NO_STAGE


_WORDINGS = Wordings(
    _BREATHING | _BREATHS | _STRAIN | _RELEASE | _STANDING | _LYING | _OTHER | ENDINGS,
    _stage_of,
    only_alone=ENDINGS | {"deep", "val", "relax"},
)


def stage_named(label: str, present: str, settings: AutonomicSettings) -> str | None:
    """The stage that a label starts, or starts anew."""
    for stage in (RELEASE, *MANOEUVRES):
        pattern = getattr(settings, f"{stage.replace(' ', '_')}_pattern")
        if pattern and matches(pattern, label):
            return stage
    named = _WORDINGS.stage_named(label, present)
    is_time_stood = named == present == STAND and _TIME_STOOD.search(label)
    return None if is_time_stood or named == NO_STAGE else named
