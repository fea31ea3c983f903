"""Rows that each hold a packet of ECG samples. Each sample is given a row of its own, with its packet's time."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

from rtmonitor.base.medians import median
from rtmonitor.sources.channels import interval_rank, is_ecg
from rtmonitor.sources.choosing.plausibility import Outcome, judge_ecg
from rtmonitor.sources.table_text import number

from .lists import Rewrite

_NUMBER = rb"-?[\d.]++(?:e[-+]?\d++)?"
_LIST = rb"%s(?:[,; \t]++%s)*+[,; \t]*+" % (_NUMBER, _NUMBER)
_ENCLOSED = re.compile(rb'"?\[ *+%s\]"?|"%s[,; ]++%s"' % (_LIST, _NUMBER, _LIST))
_SHORTEST, _MOST_LISTS, _MOST_LEADING = 4, 3, 3
_SOME_ROWS = 50

Cut = Callable[[bytes], tuple[bytes, bytes, bytes] | None]
"""A row as what stands before its samples, the samples, and what follows them."""


def _enclosed(place: int, row: bytes) -> tuple[bytes, bytes, bytes] | None:
    """One of the row's lists in brackets or quotes. The others become empty cells."""
    row = row.replace(b"'", b"").strip(b"(), ") if row.startswith(b"(") else row
    lists, around = _ENCLOSED.findall(row), _ENCLOSED.split(row)
    if place >= len(lists):
        return None
    return b"".join(around[: place + 1]), lists[place], b"".join(around[place + 1 :])


def _bare(leading: int, row: bytes) -> tuple[bytes, bytes, bytes] | None:
    match = re.fullmatch(rb"((?:[^,; \t]++[,; \t]++){%d})(%s)" % (leading, _LIST), row.lstrip())
    return match and (match[1], match[2], b"")


def _spread(cut: Cut, block: bytes) -> bytes:
    rows = []
    for row in block.split(b"\n"):
        before, samples, after = cut(row) or (row, b"", b"")
        rows += [before + sample + after for sample in re.findall(_NUMBER, samples) or [b""]]
    return b"\n".join(rows)


def _packets(cut: Cut, rows: list[bytes]) -> list[list[float]]:
    lists = (re.findall(_NUMBER, parts[1]) for parts in map(cut, rows) if parts)
    return [[number(each.decode()) for each in own] for own in lists if len(own) >= _SHORTEST]


def _run_on(packets: list[list[float]]) -> bool:
    """Whether each row goes on where the last one ends, as the channels of one moment would not."""
    firsts, lasts = (np.array([packet[at] for packet in packets]) for at in (0, -1))
    return median(np.abs(firsts[1:] - lasts[:-1])) < 0.6 * median(np.abs(np.diff(firsts)))


def packet_rows(lines: list[str], above: str) -> Rewrite | None:
    """For rows such as `1700000000561,[2, -4, -3, ...]`, if together they are an ECG or are named as one."""
    names = re.findall(r"[^,;\t]*[^\W\d_][^,;\t]*", above)
    if any(interval_rank(name) is not None for name in names):
        return None
    rows = [line.encode() for line in lines]
    # A few rows rule most cuts out. Those of other kinds, such as an accelerometer's, may lie between the packets.
    some = rows[len(rows) // 3 :][:_SOME_ROWS]
    enclosed: list[Cut] = [partial(_enclosed, place) for place in range(_MOST_LISTS)]
    bare: list[Cut] = [partial(_bare, leading) for leading in range(_MOST_LEADING + 1)]
    cuts = [
        cut
        for cut in enclosed + bare
        if len(packets := _packets(cut, some)) > max(len(some) / 5, 1)
        and (cut in enclosed or _run_on(packets))
    ]
    outcomes = {cut: judge_ecg(np.concatenate(_packets(cut, rows)), None).outcome for cut in cuts}
    best = min(cuts, key=outcomes.__getitem__, default=None)
    if best and (outcomes[best] <= Outcome.UNCLEAR or any(map(is_ecg, names))):
        return partial(_spread, best)
    return None
