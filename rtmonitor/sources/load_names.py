"""What the name and the unit of a channel say about the load of an exercise in it."""

import re
from typing import NamedTuple

from .units import bracketed_unit, stated_unit, words

_SPELLINGS = {
    "W": r"w|watts?|vatios",
    "kW": r"kw",
    "kpm/min": r"k[pg] ?m (per )?min",
    "W/kg": r"w(atts?)? ?(per )?kg",
    "km/h": r"km ?(per )?hr?|km?ph",
    "mph": r"mph|mi(les)? (per )?h(our|r)?",
    "m/s": r"m ?(per )?s(ec)?|mps",
    "m/min": r"m (per )?min",
    "min/km": r"min (per )?km",
    "min/mi": r"min (per )?mi(le)?",
    "MET": r"mets?",
}
_POWER_UNITS = ("W", "kW", "kpm/min", "W/kg")
_SPEED_UNITS = ("km/h", "mph", "m/s", "m/min", "min/km", "min/mi")
_ENDS_IN_UNIT = re.compile(rf"(.*?)(?:^| )(?:in )?({'|'.join(_SPELLINGS.values())})(?: [1¹])?")
_POWER = r"power|pwr|watts?|wattage|work ?rate|wr|leistung|puissance|potencia|potenza|vermogen"
_LOAD = r"(work ?)?load|belastung"
_SPEED = r"speed|geschwindigkeit|vitesse|velocidad|snelheid|pace"
_NAMES = re.compile(rf"\b(?:(?P<power>{_POWER})|(?P<load>{_LOAD})|(?P<speed>{_SPEED}))\b")
_HARMLESS = re.compile(
    r"ergo(meter)?|bike|cycle|cycling|trainer|treadmill|tm|belt|run(ning)?|rowing|exercise|external|mechanical"
    r"|output|actual|current|inst(ant(aneous)?)?|measured|target|set|enhanced|gps|ch(annel)?\d*|\d\d?"
)
_NOT_THE_LOAD = re.compile(
    r"\b(u?v?[lh]f|total|band|spectral|line|mains|battery|supply|[rt]x|rf|laser|led|cpu|wind|vertical|wave|blood"
    r"|flow|cardiac|metabolic|left|right|max\w*|peak|min|mean|avg|average|normali[sz]ed|pred\w*|form|air)\b"
)
_SET_POINT = re.compile(r"\b(target|set)\b")
_SYMBOLS: tuple[list[str], ...] = ([], ["p"], ["v"], ["velocity"], ["work"], ["last"])
_NEEDS_NO_NAME = ("W", "km/h", "mph", "MET")


class NamedLoad(NamedTuple):
    rank: float
    """The lowest is the most wanted: power, a load of no stated kind, speed, and the rest."""
    unit: str
    """In its usual spelling if it is one of load, and else as it is written."""


def load_unit(text: str) -> str | None:
    """The usual spelling of a unit of load."""
    bare = re.sub(" [1¹]$", "", " ".join(words(text)))  # As in km·h-1.
    return next((unit for unit, spelling in _SPELLINGS.items() if re.fullmatch(spelling, bare)), None)


def name_and_unit(label: str, unit: str) -> tuple[str, str]:
    """The label's words without its unit, and the unit that it or its channel states."""
    name = " ".join(words(label))
    if match := _ENDS_IN_UNIT.fullmatch(name):
        return match[1], load_unit(unit) or load_unit(match[2]) or ""
    if written := bracketed_unit(label):
        name = name.removesuffix(" ".join(words(written))).strip()
    unit = stated_unit(label, unit)
    return name, load_unit(unit) or ("" if _HARMLESS.fullmatch(unit.lower()) else unit.strip("-*? "))


def _rank(unit: str, kind: str | None) -> int:
    if unit in ("W/kg", "MET"):
        return 3
    if unit in _POWER_UNITS:
        return 0
    return 2 if unit in _SPEED_UNITS or kind == "speed" else 1


def load_in(label: str, unit: str = "") -> NamedLoad | None:
    """None unless this names an exercise load.

    "Power" and "load" mean many things, so the label's other words must be harmless, unless its unit settles it.
    """
    name, own_unit = name_and_unit(label, unit)
    match = _NAMES.search(name)
    others = [word for word in _NAMES.sub("", name).split() if not _HARMLESS.fullmatch(word)]
    if _NOT_THE_LOAD.search(name) or (match and match[0] == "pace" and own_unit not in _SPEED_UNITS):
        return None
    if not match:
        # A bare w is as likely the fourth part of a quaternion.
        is_bare_w = words(label)[-1:] == ("w",) and not (bracketed_unit(label) or name)
        is_symbol = (others in _SYMBOLS or load_unit(name) == own_unit) and not is_bare_w
        return (
            NamedLoad(_rank(own_unit, None), own_unit) if is_symbol and own_unit in _NEEDS_NO_NAME else None
        )
    if others and own_unit not in _NEEDS_NO_NAME:
        return None
    if match.lastgroup == "power" and re.match("m/?s|dB", own_unit):  # A spectrum's is in ms² or dB.
        return None
    if match.lastgroup == "power" and not own_unit:
        own_unit = "W"
    is_set = bool(_SET_POINT.search(name))  # A measured load of the same kind is preferred.
    return NamedLoad(_rank(own_unit, match.lastgroup) + 0.5 * is_set, own_unit)
