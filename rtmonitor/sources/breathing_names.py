"""What the name and the unit of a channel say about the breathing in it."""

import re
from enum import IntEnum

from .units import bracketed_unit, stated_unit, words

_PER_MINUTE = r"(1 |br(eaths?|ths?)? |b |resp |cycles |per )*min(ute)?( [1¹])?|[bcr]?r?pm"
_BREATH = r"resp(ira\w+)?\d?|rsp\w*|breath(s|ing)?(waveform)?|atmung|atem(frequenz|kurve|gurt|fluss)?"
_RATE = re.compile(r"\b(resp(iratory|iration)?|rsp|breath(ing)?|atem) ?(rate|freq(uency|uenz)?)\b")
_SHORT_RATE = re.compile(r"bf|br|rf|fr|fb")
_SHORT_RATE_WITH_UNIT = re.compile(r"(aw)?rr|af")
_NO_BREATHING = re.compile(
    r"\b(quality|status|conf\w*|valid|flag|marker|events?|peaks?|troughs?|onsets?|phase|amp(litude)?|depth|time|rt"
    r"|duration|interval|period|count|number|no|nr|index|id|hold|exchange|quotient|ratio|sinus|rsa|rvt|var\w*|sd"
    r"|min|max|mean|avg|key|keys|corr|correct|button|reserve|pacer|target|set|e[ck]g|edr|derived|enhanced|hr|emg)\b"
)


class Breathing(IntEnum):
    """The kinds of respiration channel, the most wanted first. NAMED is a wave that is simply called breathing."""

    NAMED, FLOW, CHEST, ABDOMEN, CO2, RATE = range(6)


_WAVES = {
    Breathing.FLOW: r"((oro ?)?nasal |air ?)flow|nasal air ?flow|thermistor flow|spirometer( flow)?",
    Breathing.CHEST: r"(rip )?(thor(ax|acic)?|rib ?cage)( (belt|effort|rip|res|impedance))?|(chest )?belt|chest effort",
    Breathing.ABDOMEN: r"(rip )?abd(o|omen|ominal)?( (belt|effort|rip|res))?",
    Breathing.CO2: r"(expired |exp )?co2( wave(form)?)?|capno(gram|graphy)?",
}


def is_per_minute(unit: str) -> bool:
    return bool(re.fullmatch(_PER_MINUTE, " ".join(words(unit))))


def breathing_in(label: str, unit: str = "") -> Breathing | None:
    text, written = " ".join(words(label)), bracketed_unit(label)
    name = text.removesuffix(" ".join(words(written))).strip() if written else text
    unit = stated_unit(label, unit)
    if not written and (match := re.fullmatch(rf"(.+?) ({_PER_MINUTE}|[mu]?v|mmhg)", name)):
        name, unit = match[1], match[2]
    is_rate = is_per_minute(unit) and not name.endswith((" l", " ml"))
    if _NO_BREATHING.search(name):
        return None
    if _RATE.search(name) or re.fullmatch("brpm", name):
        return Breathing.RATE
    if _SHORT_RATE.fullmatch(name):
        return Breathing.RATE if is_rate or not unit else None
    if _SHORT_RATE_WITH_UNIT.fullmatch(name):  # In bpm, RR may be the heart's rate.
        return Breathing.RATE if is_rate and unit.casefold() != "bpm" else None
    if re.search(rf"\b({_BREATH})\b", name):
        if is_rate:
            return Breathing.RATE
        return None if name in ("breath", "breaths") else Breathing.NAMED  # Those count breaths or mark them.
    return next((kind for kind, pattern in _WAVES.items() if re.fullmatch(pattern, name)), None)
