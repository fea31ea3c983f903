"""The load that a marker's label states, as in "Step 3: 150W" or "12,5 km/h 2 %"."""

import re
from typing import NamedTuple

from ...base.load import KM_H_IN
from ..labels import DENIALS, ENDINGS, LONGEST_LABEL, words
from ..protocol import plain_label
from ..wordings import EXERCISE_WORDINGS

# How it is written, the unit that it is kept in, and the factor to that.
_UNITS = (
    ("w|watts?", "W", 1.0),
    ("km ?/ ?hr?|kmh|kph", "km/h", 1.0),
    ("mph", "km/h", KM_H_IN["mph"]),
    ("m/s", "km/h", KM_H_IN["m/s"]),
)
# "+25 W" is an increment, and "25 W/min", "3 W/kg" and "120/80 w/ cuff" are no load either.
_LOAD = re.compile(
    r"(?<![\d+])(?<!\d[.,])(?<!\+ )(?<!^-)(\d{1,4}(?:[.,]\d{1,2})?)[ _]?"
    rf"({'|'.join(written for written, _, _ in _UNITS)})(?![^\W_]|/(?! ?\d)|\. ?[a-z]| ?/ ?(?:min|kg|s)| per )"
)
_OF_ANOTHER_TIME = DENIALS | ENDINGS | words("next after max maximum peak target goal will predicted")
# A number after one of these words is another measure and no present load, as in "FTP 250 W" and "PWV 8.2 m/s".
_OTHER_MEASURE = re.compile(r"\b(ftp|cp|map|pwv|wind|rpe|borg|lactate|pregnant)[\s:=]*$")


class StatedLoad(NamedTuple):
    load: float
    unit: str


def stated_load(label: str, wanted_unit: str = "") -> StatedLoad | None:
    """None for a label that only mentions a load, such as "cramp at 200 W". Of several units the wanted one counts."""
    if len(label) > LONGEST_LABEL:
        return None
    text = plain_label(label).casefold()
    found = [match for match in _LOAD.finditer(text) if not _OTHER_MEASURE.search(text[: match.start()])]
    if not found or _OF_ANOTHER_TIME & set(re.findall(r"[a-z]+", text)):
        return None
    mention = re.match(r"(.+?)(?: at | ?@ ?)$", text[: found[0].start()])
    if mention and EXERCISE_WORDINGS.stage_named(mention[1], "rest") is None:
        return None
    loads = {
        unit: StatedLoad(round(float(match[1].replace(",", ".")) * factor, 2), unit)
        for match in found
        for written, unit, factor in _UNITS
        if re.fullmatch(written, match[2])
    }
    return loads.get(wanted_unit) or next(iter(loads.values()))
