"""What the name of a channel, a column or a stream says that it holds, and the choice of one by name."""

import re
from collections.abc import Iterable, Sequence

from ..base.signals import MAIN_SIGNALS, READ_ROLES, Role
from ..base.text import free_name
from .breathing_names import breathing_in
from .load_names import load_in
from .pressure_names import names_pressure, pressure_unit
from .refusals import OptionNeeded
from .units import SPELLINGS, words, written_unit

_ECG = re.compile(r"(?<![a-z])(ecg|ekg|electrocardio)|(ecg|ekg)(?![a-z])", re.IGNORECASE)
_LEAD = re.compile(
    r"((lead|ml|d)[ _-]?)?(i{1,3}|av[rlf]|v[1-9]?r?|v[xyz]|mcl[1-6]?|c[cms][1-6]|mod\.?v\d)"
    r"|(lead|ml|d)[ _-]?\d",
    re.IGNORECASE,
)
_VOLTS = re.compile(r"[ _]*[ _(\[][mu\u00b5\u03bc]?v[)\]]?$", re.IGNORECASE)
_DERIVED = re.compile(
    r"(?<![a-z])(hrv?|r-?ri?|ibi|bpm|rate|quality|status|time\w*|marker|peaks?)(?![a-z])", re.I
)
_OTHER = re.compile(
    r"eeg|emg|eog|eda|gsr|ppg|bvp|pleth|resp|flow|spo2|sao2|temp|acc|gyr|magn|angle|press|pulse|snor|event|trig"
    r"|(?<![a-z])([an]?bp|art|cvp|pap|icp|co2|rsp)(?![a-z])",
    re.IGNORECASE,
)
_ANONYMOUS = re.compile(
    r"(ch|chan|channel|kanal|canal|a|ai|in|input|col|column|analog|adc|exg|raw|signal|data|val|value|\d)*"
)
_ANY_UNIT = "|".join(SPELLINGS.values())
_INTERVAL_ENDING = rf"i?s?(int|intervall?[se]?|intervalos?|data|values?|series)?(in)?({_ANY_UNIT})?"
# The best first: a file may hold measured and corrected intervals, or those of ECG and pulse.
_INTERVAL_STEMS = (
    "r(to)?r",
    "ibi|interbeat|beattobeat|heartperiod",
    "pp|pulse(?=int)",
    "nn",
    "interval|duration",
)
_ANY_STEM = "|".join(f"(?P<rank{rank}>{stem})" for rank, stem in enumerate(_INTERVAL_STEMS))
_INTERVAL_NAME = f"(interval(le|o)?s?)?({_ANY_STEM}){_INTERVAL_ENDING}"
_INTERVAL_WORD = r"(r ?ri?|ibi|ppi|rrintervals?)"
_STATISTIC = r"since|mean|avg|average|median|sd|std|var|min|max|count|sum|cum|err|rate|diff|time|qual"
_BEATS = re.compile(r"(is|ecg|ekg|cardiac|heart|pulse|qrs|r|wave|peak|beat|flag|mark|marker|s)+(trigger)?")
_MOST_LABELS_SHOWN = 24


def squashed(name: str) -> str:
    """In lower case, without spaces and punctuation."""
    return "".join(words(name))


def interval_rank(name: str) -> int | None:
    """None unless this column holds intervals between beats; 0 for the surest kind."""
    bare = squashed(name)
    if match := re.fullmatch(_INTERVAL_NAME, bare):
        return next(rank for rank in range(len(_INTERVAL_STEMS)) if match[f"rank{rank}"])
    if re.search(rf"\b{_INTERVAL_WORD}\b", " ".join(words(name))) and not re.search(_STATISTIC, bare):
        return len(_INTERVAL_STEMS)
    return None


def mentions_intervals(name: str) -> bool:
    """For a stream's name, which may include the device's. `PP` and `duration` are too vague to count there."""
    is_word = re.search(rf"(?<![a-z]){_INTERVAL_WORD}(?![a-z])", " ".join(words(name)))
    return bool(is_word) or interval_rank(name) in (0, 1, _INTERVAL_STEMS.index("nn"))


def is_heart_rate(name: str) -> bool:
    if re.search(r"bpm(?!mhg|ean)|heartrate(?!var)|^(hf|fc|pulse|puls)$", squashed(name)):
        return True
    # Not so hours, as in `time (hr)`, or the intervals of a heart rate service, as in `hr_rr`.
    return (
        bool(re.search(r"(?<![a-z])(?<!time )hr(?![a-z])", " ".join(words(name))))
        and interval_rank(name) is None
    )


def is_ecg(label: str) -> bool:
    return bool(_ECG.search(label) and not _DERIVED.search(label))


def is_lead(label: str) -> bool:
    return any(_LEAD.fullmatch(name) for name in (label.strip(), _VOLTS.sub("", label.strip())))


def names_beats(label: str) -> bool:
    """Whether a channel of flags is named for heartbeats. Flags may also mark breaths or a scanner's volumes."""
    return bool(_BEATS.fullmatch(squashed(label)))


def is_something_else(label: str) -> bool:
    """Whether the name rules out an ECG, as EEG, Resp and HR do."""
    return bool(_OTHER.search(label) or _DERIVED.search(label) or names_pressure(label, written_unit(label)))


def is_anonymous(label: str) -> bool:
    """A name such as `Channel 2`, which says nothing of what it holds."""
    return bool(_ANONYMOUS.fullmatch(squashed(_VOLTS.sub("", label))))


def quoted(text: str) -> str:
    """Text that can be pasted into a command. Double quotes suit the shells of all systems."""
    return text if re.fullmatch(r"[\w=,+./:-]+", text) else f'"{text}"'


def option(name: str, value: str) -> str:
    return f"--{name} {quoted(value)}"


def numbered_labels(labels: Sequence[str], among: Sequence[int] | None = None) -> str:
    """For a message: each label after the index by which --channel can name it."""
    indexes = range(len(labels)) if among is None else among
    shown = ", ".join(f"{index} '{labels[index][:40]}'" for index in indexes[:_MOST_LABELS_SHOWN])
    return shown + (", ..." if len(indexes) > _MOST_LABELS_SHOWN else "")


def named_channel(labels: Sequence[str], wanted: str) -> int:
    """The channel that --channel names: by its label, its index, or a part of one label only."""
    folded = [label.strip().casefold() for label in labels]
    name = wanted.strip().casefold()
    if name.isdecimal() and len(name) < 9 and int(name) < len(labels):
        return int(name)
    if name in folded:
        return folded.index(name)
    partial = [index for index, label in enumerate(folded) if name in label]
    partial = [index for index in partial if name in words(labels[index])] or partial
    if len(partial) == 1 and not name.isdecimal():
        return partial[0]
    problem = "several channels match" if len(partial) > 1 else "there is no channel"
    raise OptionNeeded(f"{problem} '{wanted}'; give --channel one of {numbered_labels(labels)}")


def role_of(label: str, unit: str) -> Role:
    if names_pressure(label, unit):
        return "pressure"
    if pressure_unit(unit) and breathing_in(label, unit) is None:
        return "other"
    if is_ecg(label) or is_lead(label):
        return "ecg"
    if mentions_intervals(label):
        return "intervals"
    if load_in(label, unit):
        return "load"
    return "other" if breathing_in(label, unit) is None else "breathing"


def names_further(name: str) -> bool:
    """Whether a column is named as a pressure, a load or breathing."""
    return role_of(name, written_unit(name)) in READ_ROLES


def unused_name(name: str, taken: Iterable[str]) -> str:
    """A further signal's name, numbered if it is taken. Case is ignored, because an export names a file after it."""
    used = {each.casefold() for each in (*(signal.name for signal in MAIN_SIGNALS), *taken)}
    return free_name(name, lambda each: each.casefold() in used, separator="_")
