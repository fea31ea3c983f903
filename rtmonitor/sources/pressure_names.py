"""What the name and the unit of a channel say about the blood pressure in it."""

import re
from enum import IntEnum

from .units import words

CUFF_PREFIX = "cuff_"
"""Of the signals of an arm cuff."""

_UNITS = {"mmhg": "mmHg", "torr": "mmHg", "cmhg": "cmHg", "kpa": "kPa"}
_PRESSURE = r"pressure|pression|presi[oó]n|druck|tryc?k|druk"
_DEVICE = r"(re|fi|ni?|a|art)?"
_PARTS = {
    "sbp": rf"s[yi]st[oó]li|\b{_DEVICE}(sbp|sap|syst?(bp)?|bps(ys)?)\d?\b",
    "dbp": rf"diast[oó]li|\b{_DEVICE}(dbp|dap|dia(st?)?(bp)?|bpd(ia)?)\d?\b",
    "map": rf"\b{_DEVICE}(mbp|map|meanbp|bpm(ean)|(?<=[an])bpm)\d?\b"
    rf"|\b(mean|mittel\w*|middel\w*)\b.*({_PRESSURE}|bp\b|mmhg)|({_PRESSURE}|bp) mean\b",
}
_OTHER_PRESSURE = re.compile(
    r"co2|nasal|airway|mouth|mund|oral|[ei]\w?[xn]s?pirat|valsalva|venous|pulmon|cranial|ventric|atrial|o?esoph"
    r"|gastr|bladder|baro|atmos|ambient|chamber|mask|suction|height|hydrostat|correction|pulse pressure"
    r"|\b(cvp|pap?|icp|[lr][av]p|cpp|hcu|paw|lbnp|cpap|peep|pp|[sp]?o2|pao2|pcuff)\b"
)
_NO_LEVEL = re.compile(
    r"slope|resist|varia|delta|change|time|interval|quality|\b(brs|tpr|per|ms|dp|sdv?|std|[lh]f)\b"
    r"|e[ck]g|e[em]g"  # There, BP stands for a band-pass filter.
)
_CUFF = re.compile(r"cuff|manschette|manchet|\b(arm|ni?bp\w*)\b")


class Wave(IntEnum):
    """The pressure waves, the most wanted first. Clinical limits are set for the pressure in the upper arm."""

    RECONSTRUCTED, ARTERIAL, FINGER, VAGUE = range(4)


_WAVES = {
    Wave.RECONSTRUCTED: r"\brebap\b|brachial|reconstr",
    Wave.FINGER: rf"fin[ao](p|meter)|portapres|\bfiap\b|finger ?({_PRESSURE}|bp|mmhg|arter|blood)",
    Wave.ARTERIAL: rf"\b(([ai]|ni|c)?bp|art|cnap)\d?\b|(bl[ou]+[dt]|bloed|arteri\w*) ?({_PRESSURE})|\barterial\b",
    Wave.VAGUE: _PRESSURE,
}


def _text(label: str) -> str:
    return " ".join(words(label))


def pressure_unit(unit: str) -> str | None:
    """The usual spelling of a unit of blood pressure."""
    return _UNITS.get("".join(words(unit)))


def _is_something_else(text: str) -> bool:
    return bool(_OTHER_PRESSURE.search(text) or _NO_LEVEL.search(text))


def part_in(label: str) -> str | None:
    """sbp, dbp or map, for a channel that holds one value for each beat or each reading of a cuff."""
    text = _text(label)
    found = [part for part, pattern in _PARTS.items() if re.search(pattern, text)]
    return None if not found or _is_something_else(text) else found[0]


def is_of_cuff(label: str) -> bool:
    return bool(_CUFF.search(_text(label))) and "finger" not in _text(label)


def is_reconstructed(label: str) -> bool:
    return bool(re.search(r"\bre(sys|dia|map)|brachial", _text(label)))


def wave_in(label: str, unit: str) -> Wave | None:
    """None for what is no pressure, and for another than the arterial one, such as that which inflates a cuff."""
    text = _text(label)
    is_inflation = is_of_cuff(label) and not re.search(r"bp\b|blood", text)
    if part_in(label) or is_inflation or _is_something_else(text):
        return None
    named = next((wave for wave, pattern in _WAVES.items() if re.search(pattern, text)), None)
    return Wave.VAGUE if named is None and pressure_unit(unit) else named


def names_pressure(label: str, unit: str = "") -> bool:
    return bool(part_in(label)) or wave_in(label, unit) is not None
