"""The rows and numbers of a text table, as recordings and marker files both hold them."""

import csv
import math
import re
from collections.abc import Iterable, Iterator

from ..base.errors import InputError

BLANKS = " "
"""The delimiter that stands for any run of spaces."""
PADDING = " \t\"'\xa0"
_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)
_GROUPED = re.compile(r"[-+]?(?:\d{1,2}( )|\d{1,3}([,.'\u2019\xa0\u202f]))\d{3}(\2\d{3})*((?!\2)[.,]\d+)?")
MAY_BE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")


def split_rows(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's cells, with the number of the line on which it ends."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}; check its quotation marks") from None


def number(text: str, whole: bool = False, unit: str = "ms") -> float:
    """A cell's value, or NaN. A lone comma or point marks decimals, except in a column of `whole` numbers."""
    text = text.strip(PADDING).replace("\u2212", "-").removesuffix(unit).rstrip()
    if whole and MAY_BE_THOUSANDS.fullmatch(text):
        text = text[:-4] + text[-3:]
    if not _PLAIN.fullmatch(text):
        if not (match := _GROUPED.fullmatch(text)):
            return math.nan
        text = text.replace(match[1] or match[2], "")
    value = float(text.replace(",", "."))
    return value if math.isfinite(value) else math.nan


def spaced_number(text: str, whole: bool = False, unit: str = "ms") -> float:
    """The same where a cell cannot hold two intervals, so that 120 000 is one number."""
    return number(re.sub(r"(?<=\d) (?=\d{3}\b)", "'", text), whole, unit)
