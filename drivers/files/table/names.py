"""What the names of a table's other columns say, beside those of the heart."""

import re

from rtmonitor.sources.channels import squashed
from rtmonitor.sources.units import MS_IN, known_unit, words

_TIME = re.compile(r"time|since|elapsed|date|clock|onset|epoch|zeit|temps|tiempo|^(ts?|utc|unix|tm)$")
_COUNTER = re.compile(r"|i|n|no|nr|x|row|(n?seq|sample|beat|frame|peak|rpeak)s?(no|nr|num|number|id|count)?")
_SUBJECT = re.compile(r"id|(subject|subj|participant|patient|athlete|person|user|record|session)(id|no)?")
_MARKER = re.compile(r"(marker|event|annotation|comment|note|phase)s?")
_FLAG = re.compile(r"(is)?((in)?valid|art[ei]fact|noise|noisy|excluded?|outlier|rejected|bad|good|ok)")


def is_time(name: str) -> bool:
    parts = words(name)
    bare = ("".join(parts[:-1]) or "t") if parts and known_unit(parts[-1]) in MS_IN else squashed(name)
    return bool(_TIME.search(bare))


def is_counter(name: str) -> bool:
    return bool(_COUNTER.fullmatch(squashed(name)) or re.search("index|idx|counter|unnamed", squashed(name)))


def mentions_samples(name: str) -> bool:
    return bool({"samples", "index", "indices"} & set(words(name)))


def is_variability(name: str) -> bool:
    """Some wrist devices call each interval so."""
    return bool(re.fullmatch("hrv|heartratevariability", squashed(name)))


def is_subject(name: str) -> bool:
    return bool(_SUBJECT.fullmatch(squashed(name)))


def is_validity_flag(name: str) -> bool:
    return bool(_FLAG.fullmatch(squashed(name)))


def is_marker(name: str) -> bool:
    return bool(_MARKER.fullmatch(squashed(name)))
