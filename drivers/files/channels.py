"""Choosing the ECG among a file's channels, by label."""

import re
from collections.abc import Sequence

from rtmonitor.errors import InputError

_ECG = re.compile(r"(?<![a-z])(ecg|ekg|electrocardio)|(ecg|ekg)(?![a-z])", re.IGNORECASE)
_LEAD = re.compile(
    r"((lead|ml|d)[ _-]?)?(i{1,3}|av[rlf]|v[1-9]?r?|v[xyz]|mcl[1-6]?|c[cms][1-6]|mod\.?v\d)"
    r"|(lead|ml|d)[ _-]?\d",
    re.IGNORECASE,
)
_VOLTS = re.compile(r"[ _]*[ _(\[][mu\u00b5\u03bc]?v[)\]]?$", re.IGNORECASE)
_DERIVED = re.compile(r"(?<![a-z])(hrv?|rri?|ibi|bpm|rate|quality|status|time\w*|marker)(?![a-z])", re.I)
_OTHER = re.compile(
    r"eeg|emg|eog|eda|gsr|ppg|bvp|pleth|resp|flow|spo2|sao2|temp|acc|gyr|magn|angle|press|pulse|snor|event"
    r"|(?<![a-z])([an]?bp|art|cvp|pap|icp|co2)(?![a-z])",
    re.IGNORECASE,
)
_SHOWN = 24


def is_ecg(label: str) -> bool:
    return bool(_ECG.search(label) and not _DERIVED.search(label))


def is_lead(label: str) -> bool:
    return any(_LEAD.fullmatch(name) for name in (label.strip(), _VOLTS.sub("", label.strip())))


def is_something_else(label: str) -> bool:
    return bool(_OTHER.search(label) or _DERIVED.search(label))


def listing(labels: Sequence[str]) -> str:
    shown = ", ".join(f"{index} '{label[:40]}'" for index, label in enumerate(labels[:_SHOWN]))
    return shown + (", ..." if len(labels) > _SHOWN else "")


def named_channel(labels: Sequence[str], wanted: str) -> int:
    """The channel that --channel names: by its label, its index, or a part of one label only."""
    folded = [label.strip().casefold() for label in labels]
    name = wanted.strip().casefold()
    if name.isdecimal() and len(name) < 9 and int(name) < len(labels):
        return int(name)
    if name in folded:
        return folded.index(name)
    partial = [index for index, label in enumerate(folded) if name in label]
    if len(partial) == 1 and not name.isdecimal():
        return partial[0]
    problem = "several channels match" if len(partial) > 1 else "there is no channel"
    raise InputError(f"{problem} '{wanted}'; give --channel one of {listing(labels)}")


def labelled_ecg(labels: Sequence[str]) -> int | None:
    for looks_right in (is_ecg, is_lead):
        for index, label in enumerate(labels):
            if looks_right(label):
                return index
    return None


def choose_ecg(
    labels: Sequence[str], wanted: str | None, warnings: list[str], may_guess: bool = False
) -> int:
    """The first channel labelled as ECG. A lone channel, or any if `may_guess`, need not be labelled."""
    if wanted is not None:
        return named_channel(labels, wanted)
    index = labelled_ecg(labels)
    if index is not None:
        return index
    unknown = [index for index, label in enumerate(labels) if not is_something_else(label)]
    if unknown and (may_guess or len(labels) == 1):
        warnings.append(f"no channel is labelled as ECG; '{labels[unknown[0]]}' is read as one")
        return unknown[0]
    raise InputError(f"no channel is labelled as ECG; if one is, name it with --channel: {listing(labels)}")
