"""What a column's name says about its content and its unit."""

import re

from rtmonitor.errors import InputError

MS_IN = {"ms": 1.0, "s": 1000.0, "1/1024s": 1000 / 1024, "us": 1e-3, "ns": 1e-6, "min": 60_000.0}
VOLTS = ("uV", "mV", "V")

_UNITS = {
    "1/1024s": r"(1/)?1024(ths?|s)?",
    "ms": r"ms|msecs?|millis|millisec(ond)?s?",
    "us": r"us|usecs?|micros|microsec(ond)?s?",
    "ns": r"ns|nanos|nanosec(ond)?s?",
    "s": r"s|secs?|seconds?|sek",
    "min": r"mins?|minutes?",
    "uV": r"uv|micro ?volts?",
    "mV": r"mv|milli ?volts?",
    "V": r"v|volts?",
}
_ANY_UNIT = "|".join(_UNITS.values())
_INTERVAL_ENDING = rf"i?s?(int|intervall?[se]?|intervalos?|data|values?|series)?(in)?({_ANY_UNIT})?"
# The best first: a file may hold measured and corrected intervals, or those of ECG and pulse.
_INTERVALS = [
    re.compile(f"(interval(le|o)?s?)?({stem}){_INTERVAL_ENDING}")
    for stem in ("r(to)?r", "ibi|interbeat|beattobeat|heartperiod", "pp", "nn", "interval|duration")
]
_STATISTIC = re.compile(
    r"since|mean|avg|average|median|sd|std|var|min|max|count|sum|cum|err|rate|diff|time|qual"
)
_TIME = re.compile(r"time|since|elapsed|date|clock|onset|epoch|zeit|temps|tiempo|^(ts?|utc|unix)$")
_COUNTER = re.compile(r"|i|n|no|nr|x|row|(n?seq|sample|beat|frame|peak|rpeak)s?(no|nr|num|number|id|count)?")
_SUBJECT = re.compile(r"id|(subject|subj|participant|patient|athlete|person|user|record|session)(id|no)?")
_HEART_RATE = re.compile(r"bpm|heartrate|^(hr|hf|fc|pulse|puls)$")
_MARKER = re.compile(r"(marker|event|annotation|comment|note|phase)s?")


def _words(name: str) -> list[str]:
    name = re.sub("[\u00b5\u03bc\u039c]", "u", name)
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name)
    return re.findall(r"1/1024s?|[^\W_]+", name.lower())


def squashed(name: str) -> str:
    return "".join(_words(name))


def unit_in(name: str) -> str | None:
    """The unit at the end of a name such as `RR-interval [ms]`, `time_s` or `ecg (µV)`."""
    words = _words(name)
    for unit, spelling in _UNITS.items():
        if words and re.fullmatch(spelling, words[-1]):
            return unit
    return None


def chosen_unit(text: str | None) -> str | None:
    """The unit that --unit names."""
    if text is None:
        return None
    unit = unit_in(text.replace(" ", ""))
    if unit is None or len(_words(text.replace(" ", ""))) > 1:
        raise InputError(
            f"'{text}' is not a unit; give --unit ms, s or 1/1024s for intervals, uV, mV or V for ECG"
        )
    return unit


def interval_rank(name: str) -> int | None:
    """None unless this names intervals between beats; 0 for the surest kind."""
    for rank, pattern in enumerate(_INTERVALS):
        if pattern.fullmatch(squashed(name)):
            return rank
    if {"rr", "rri", "ibi"} & set(_words(name)) and not _STATISTIC.search(squashed(name)):
        return len(_INTERVALS)
    return None


def is_time(name: str) -> bool:
    words = _words(name)
    if unit_in(name) in MS_IN:
        words = words[:-1] or ["t"]
    return bool(_TIME.search("".join(words)))


def is_counter(name: str) -> bool:
    return bool(_COUNTER.fullmatch(squashed(name)) or re.search("index|idx|counter|unnamed", squashed(name)))


def is_subject(name: str) -> bool:
    return bool(_SUBJECT.fullmatch(squashed(name)))


def is_heart_rate(name: str) -> bool:
    return bool(_HEART_RATE.search(squashed(name)))


def is_marker(name: str) -> bool:
    return bool(_MARKER.fullmatch(squashed(name)))
