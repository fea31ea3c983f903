"""The units of intervals and of ECG, however a user, a file or a stream spells them."""

import re
from functools import lru_cache

from ..base.errors import InputError

BLUETOOTH_UNIT = "1/1024s"
SAMPLES = "samples"
"""The unit of intervals or beat times that a sampling rate converts."""
MS_IN = {"ms": 1.0, "s": 1000.0, BLUETOOTH_UNIT: 1000 / 1024, "us": 1e-3, "ns": 1e-6, "min": 60_000.0}
MS_IN |= {f"1/{ticks}s": 1000 / ticks for ticks in (128, 256, 512)}
MICROVOLTS_IN = {"uV": 1.0, "mV": 1e3, "V": 1e6}
SPELLINGS = {
    BLUETOOTH_UNIT: r"(1/|s/)?1024(ths?|s)?",
    **{f"1/{ticks}s": f"1/{ticks}(ths?|s)?|s/{ticks}" for ticks in (128, 256, 512)},
    "ms": r"ms|msecs?|millis|millisec(ond)?s?",
    "us": r"us|usecs?|micros|microsec(ond)?s?",
    "ns": r"ns|nanos|nanosec(ond)?s?",
    "s": r"s|secs?|seconds?|sek",
    "min": r"mins?|minutes?",
    "uV": r"uv|microvolts?",
    "mV": r"mv|millivolts?",
    "V": r"v|volts?",
}
_FURTHER_UNITS = {"mmhg": "mmHg", "kpa": "kPa", "w": "W", "watt": "W", "watts": "W", "kmh": "km/h"}
_CHEST_LEAD = re.compile(r"(?i)\W*((ecg|ekg)?[ _-]?lead[ _-]?|ecg |ekg )?v[\s'\"]*")
"""A bedside monitor calls its one chest lead V."""
_MICRO = str.maketrans("\u00b5\u03bc\u039c", "uuu")


def plain_micro(text: str) -> str:
    """With `u` for the micro sign, and for the Greek mu that is typed in its place."""
    return text.translate(_MICRO)


@lru_cache(maxsize=4096)  # Opening a file asks this of each name hundreds of times.
def words(name: str) -> tuple[str, ...]:
    """A name's words in lower case, whether spaces, punctuation or capitals part them."""
    name = name.partition("(/")[0]  # Hexoskin ends each name with a web address.
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", plain_micro(name))
    return tuple(re.findall(r"\b1/\d+(?: ?s\b)?|\bs/\d+|[^\W_]+", name.lower()))


def known_unit(text: str) -> str | None:
    """The unit that a whole text names, such as `millis` or `[µV]`."""
    bare = re.sub(r"^[\W_]+|[\W_]+$|\s", "", plain_micro(text).lower())
    return next((unit for unit, spelling in SPELLINGS.items() if re.fullmatch(spelling, bare)), None)


def unit_in(name: str) -> str | None:
    """The unit at the end of a name such as `RR-interval [ms]`, `time_s` or `ecg (µV)`, or in brackets in it."""
    bracketed = re.findall(r"[\[(]([^\[\]()]+)[\])]", name)
    last = [] if _CHEST_LEAD.fullmatch(name) else words(name)[-1:]
    return next(filter(None, map(known_unit, [*last, *bracketed])), None)


def bracketed_unit(name: str) -> str:
    """What stands in brackets at the end of a name."""
    bracketed = re.search(r"[\[(]([^\[\]()]+)[\])]\s*$", name)
    return bracketed[1].strip() if bracketed else ""


def written_unit(name: str) -> str:
    """The unit in a column's name, of whatever it measures: `sbp_mmhg`, `Power [W]`. Empty if there is none."""
    return _FURTHER_UNITS.get("".join(words(name)[-1:])) or unit_in(name) or bracketed_unit(name)


def stated_unit(label: str, unit: str) -> str:
    """A channel's own unit, or else all that its label has in brackets, unless that only numbers it."""
    if unit and unit != written_unit(label):
        return unit
    bracketed = bracketed_unit(label)
    return "" if re.fullmatch(r"(?i)(ch(annel)?)? ?\d+", bracketed) else bracketed or unit


def chosen_unit(text: str | None, may_count_samples: bool = False) -> str | None:
    """The unit that --unit names."""
    unit = SAMPLES if may_count_samples and text == SAMPLES else known_unit(text or "")
    if text is not None and unit is None:
        of_intervals = "ms, s, 1/1024s" + (f", 1/256s and {SAMPLES}" if may_count_samples else " and 1/256s")
        raise InputError(
            f"'{text}' is not a unit; those of intervals are {of_intervals}, and those of ECG uV, mV and V"
        )
    return unit
