"""Lists of intervals whose commas part no columns. Each kind is rewritten into plain rows or cells."""

import re
from collections.abc import Callable

from rtmonitor.base.medians import median
from rtmonitor.sources.table_text import number

from .delimiters import SEVERAL, CellKind, are_lone_samples, kind_of, names_heart_signal, split

Rewrite = Callable[[bytes], bytes]

_SHORTEST_BARE_LIST = 9
_JUDGED_CHARACTERS, _JUDGED_LINES = 2000, 100
_NAME = r"^[ \t\"]*([^\W\d][^\d\[\n,;\t=:\"]*)[\"=: \t,;]*"
_BRACKETS = re.compile(rb'(?<!")\[[\d., ;]*\](?!")')


def _are_alike(lines: list[str]) -> bool:
    """Whether these rows hold only intervals, some of them several."""
    rows = [[number(cell) for cell in re.split(r"[;| ]+", line.strip(' ";|'))] for line in lines]
    values = [value for row in rows for value in row]
    usual = median(values)
    alike = sum(usual / 2 < value < usual * 2 for value in values)
    return max(map(len, rows)) > 1 and alike > 0.95 * len(values)


def one_list(lines: list[str], heading: str) -> tuple[str, Rewrite] | None:
    """The name of a lone series that has several values on a line, and what makes it a column."""
    if are_lone_samples(lines, heading):
        return None
    named = re.match(_NAME, lines[0])
    text = lines[0][named.end() if named else 0 :].strip(' \t"')
    heading = (
        heading.strip(' "') if names_heart_signal(heading) and not re.search(r"[,;|\t]", heading) else ""
    )
    is_bracketed = text.startswith("[") and (
        not any("]" in line for line in lines[:-1])
        or all(SEVERAL.fullmatch(line.strip(' ",')) for line in lines)
    )
    is_headed = (
        bool(heading) and not named and len(heading.split()) == 1 and _are_alike(lines[:_JUDGED_LINES])
    )
    if len(lines) > 1 and not (is_bracketed or is_headed):
        return None
    # Commas come last, since they may mark decimals between the other separators.
    for separator in (r"[;|]", r"\t", r", ", r" +", r","):
        cells = re.split(separator, text[:_JUDGED_CHARACTERS].strip("[], "))
        is_long = len(cells) >= (1 if is_bracketed or is_headed else _SHORTEST_BARE_LIST)
        if is_long and all(
            kind_of(cell.strip(' ,"')) is CellKind.NUMBER for cell in cells[: len(cells) - 1 or 1]
        ):
            break
    else:
        return None
    comma = "," if is_bracketed and ";" not in text else r",(?!\d)"
    parts = re.compile(rf'(?:{separator}|{comma}|[\s\[\]"])+'.encode())
    lead = re.compile(rb"\A[^\d\[\n]*" if named else rb"\A")
    return named[1].strip() if named else heading, lambda block: parts.sub(b"\n", lead.sub(b"", block))


def bracketed_cells(lines: list[str]) -> Rewrite | None:
    """For rows such as `70,[822, 846]`, with no quotes around the brackets."""
    if not any(b"," in found for found in _BRACKETS.findall("\n".join(lines).encode())):
        return None
    return lambda block: _BRACKETS.sub(rb'"\g<0>"', block)


def trailing_values(above: list[str], lines: list[str]) -> Rewrite | None:
    """For rows such as `70,822,846` under `hr,rr`, whose last column runs on."""
    names = split(above[-1], ",") if above else []
    if len(names) < 2 or not names_heart_signal(names[-1]):
        return None
    tails = [tail for line in lines if len(tail := split(line, ",")[len(names) - 1 :]) > 1]
    alike = sum(
        all(re.fullmatch(r"[1-9]\d{2,3}", cell) for cell in tail)
        and 2 / 3 < int(tail[1]) / int(tail[0]) < 1.5
        for tail in tails
    )
    if alike < max(0.9 * len(tails), 1):
        return None
    tail_of_row = re.compile(rb"(?m)^((?:[^,\n]*,){%d})([\d, ]*\d)[, ]*$" % (len(names) - 1))
    return lambda block: tail_of_row.sub(rb'\1"[\2]"', block)
