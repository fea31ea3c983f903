"""Dates and times of day written as text."""

import re

import numpy as np

from rtmonitor.base.arrays import Floats
from rtmonitor.sources.dates import DAY_S

from .cells import MAX_CELL_BYTES, CellColumn, as_strings

_STAMP = re.compile(
    r"[\s'\"\[]*(?P<date>(?:(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)"
    r"|\d\d?[-/. ](?:\d\d?|[a-z]{3,9}\.?)[-/. ]\d{2,4}|[a-z]{3,9}\.? \d\d?,? \d{4})(?:t|_|,? +))?"
    r"(?P<first>\d{1,4}):(?P<second>\d\d)(?::(?P<third>\d\d))?(?:[.,:](?P<fraction>\d+))?"
    r"\s*(?P<half>[ap]m)?\s*(?:z|utc|gmt)?(?:(?P<sign>[-+])(?P<zone_h>\d\d):?(?P<zone_min>\d\d)?)?"
    r"(?: \d\d/\d\d/\d{4})?[\s'\"\]\0]*",
    re.IGNORECASE | re.ASCII,
)


def is_stamp(text: str) -> bool:
    return bool(_STAMP.fullmatch(text))


def period_s(text: str) -> float | None:
    """After how long stamps like this one start again from zero. Only year-first dates are trusted."""
    match = _STAMP.fullmatch(text)
    if not match or match["year"]:
        return None
    return DAY_S if match["third"] or match["date"] else 3600.0


def has_zone(text: str) -> bool:
    match = _STAMP.fullmatch(text)
    return bool(match and (match["sign"] or re.search("z|utc|gmt", text[match.end("second") :], re.I)))


def seconds(column: CellColumn) -> Floats:
    """Each stamp in seconds, or NaN. Cells that differ only in their digits are read together."""
    chars = column.characters
    digits = chars - np.uint8(ord("0"))
    shapes = np.where(digits < 10, np.uint8(ord("0")), chars)
    keys = as_strings(shapes)
    values = np.full(len(keys), np.nan)
    if len(keys) and (shapes == shapes[:, :1]).all():
        groups = [np.arange(len(keys))]
    else:
        order = np.argsort(keys, kind="stable")
        groups = np.split(order, np.flatnonzero(keys[order][1:] != keys[order][:-1]) + 1)
    for rows in groups:
        if len(rows) and (match := _STAMP.fullmatch(keys[rows[0]].decode("latin-1"))):
            values[rows] = _read(match, digits if len(groups) == 1 else digits[:, rows])
    values[column.lengths > MAX_CELL_BYTES] = np.nan
    return values


def _read(match: re.Match[str], digits: np.ndarray) -> Floats:
    def field(name: str) -> Floats:
        total = np.zeros(digits.shape[1])
        for at in range(*match.span(name)):
            total = total * 10 + digits[at]
        return total

    if match["third"] or match["date"] or match["half"]:
        hours = field("first")
        if match["half"]:
            hours = hours % 12 + 12 * (match["half"].lower() == "pm")
        time_s = 3600 * hours + 60 * field("second") + field("third")
    else:
        time_s = 60 * field("first") + field("second")
    if match["sign"]:
        time_s -= float(match["sign"] + "60") * (60 * field("zone_h") + field("zone_min"))
    if match["year"]:
        months = (12 * (field("year") - 1970) + field("month") - 1).astype(np.int64).astype("datetime64[M]")
        time_s += DAY_S * (months.astype("datetime64[D]").astype(np.int64) + field("day") - 1)
    return time_s + field("fraction") / 10.0 ** len(match["fraction"] or "")
