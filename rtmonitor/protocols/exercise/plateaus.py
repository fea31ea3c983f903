"""Cuts a measured load into steps: its plateaus, and the minutes of a continuous ramp.

The medians of 5 s are partitioned into level and sloping pieces by penalised least squares, each weighed by the noise
around it (optimal partitioning; Jackson et al., IEEE Signal Processing Letters 12:105, 2005).
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...base.arrays import Floats
from ...base.load import LoadTrace
from ...base.medians import median
from .load_levels import LOW_SHARE, change_s, least_load

BLOCK_S = 5
SHORTEST_STEP_S = 25
SHORTEST_LAST_STEP_S = 10
"""The step at which the subject gives up may be shorter than the others."""
RAMP_STEP_S = 60
# Without load for less than this is coasting, and for more a break between steps.
SHORTEST_BREAK_S = 15
# A plateau that is longer is found in parts, which are then joined.
LONGEST_PIECE_S = 3600
NOISE_SPAN_BLOCKS = 37
LEAST_NOISE_SHARE = 0.003
# In variances of the noise: what a piece, and its slope, must explain.
PIECE_PENALTY, SLOPE_PENALTY = 16.0, 10.0
# Loads are alike within this share, or within so much of their scatter from second to second.
ALIKE_SHARE, ALIKE_SCATTERS = 0.02, 0.4


class Plateau(NamedTuple):
    start_s: float
    end_s: float
    load: float
    top: float
    """The load at its end, which is higher in a minute of a ramp."""


class _Piece(NamedTuple):
    """A level or sloping part of the load. `first` and `stop` are seconds from the start of its spell of work."""

    first: int
    stop: int
    is_ramp: bool


def _level(loads: Floats) -> float:
    return median(loads[np.isfinite(loads)])


def _row_medians(rows: Floats) -> Floats:
    """The median of each row's known values."""
    ordered, counts = np.sort(rows, axis=1), np.isfinite(rows).sum(axis=1)
    each = np.arange(len(rows))
    return np.asarray((ordered[each, (counts - 1) // 2] + ordered[each, counts // 2]) / 2)


def _running_median(values: Floats, span: int) -> Floats:
    return _row_medians(sliding_window_view(np.pad(values, span // 2, constant_values=np.nan), span))


def _weights(blocks: Floats) -> Floats:
    """One over the variance of the noise, which grows with the load. Neither a step nor a slope counts as noise."""
    bends = np.abs(np.diff(blocks, 2, prepend=np.nan, append=np.nan))
    # From the median size of a second difference to the SD of the values.
    noise = _running_median(bends, NOISE_SPAN_BLOCKS) / (0.6745 * math.sqrt(6))
    # A block that is like neither neighbour lies on the way from one step to the next, and must count for little.
    jumps = np.abs(np.diff(blocks, prepend=np.nan, append=np.nan))
    noise = np.fmax(noise, np.fmin(jumps[:-1], jumps[1:]))
    return np.where(np.isfinite(blocks), np.fmax(noise, LEAST_NOISE_SHARE * np.nanmax(blocks)) ** -2.0, 0.0)


def _partition(blocks: Floats) -> list[_Piece]:
    """The pieces with the least weighted squared error plus penalties.

    `costs[stop]` is the least total for the blocks before `stop`, and `last[stop]` the piece that ends that solution.
    Running sums give the error of every possible last piece at once.
    """
    w, x, y = _weights(blocks), np.arange(len(blocks)), np.nan_to_num(blocks)
    sums = np.pad(np.cumsum([w, w * x, w * y, w * x * x, w * x * y, w * y * y], axis=1), ((0, 0), (1, 0)))
    costs, last = np.full(len(blocks) + 1, np.inf), [_Piece(0, 0, False)] * (len(blocks) + 1)
    costs[0] = 0.0
    for stop in range(1, len(blocks) + 1):
        shortest = (SHORTEST_LAST_STEP_S if stop == len(blocks) else SHORTEST_STEP_S) // BLOCK_S
        firsts = np.arange(max(stop - LONGEST_PIECE_S // BLOCK_S, 0), max(stop - shortest + 1, 1))
        n, sx, sy, sxx, sxy, syy = sums[:, stop, None] - sums[:, firsts]
        n = np.maximum(n, 1e-12)
        explained = (sxy - sx * sy / n) ** 2 / np.maximum(sxx - sx * sx / n, 1e-12)
        is_ramp = (explained > SLOPE_PENALTY) & (stop - firsts >= RAMP_STEP_S // BLOCK_S)
        totals = costs[firsts] + syy - sy * sy / n - is_ramp * (explained - SLOPE_PENALTY) + PIECE_PENALTY
        best = int(totals.argmin())
        last[stop] = _Piece(int(firsts[best]), stop, bool(is_ramp[best]))
        if stop >= shortest:
            costs[stop] = totals[best]
    pieces = [last[-1]]
    while pieces[-1].first:
        pieces.append(last[pieces[-1].first])
    return [_Piece(first * BLOCK_S, stop * BLOCK_S, is_ramp) for first, stop, is_ramp in reversed(pieces)]


def _fitted(loads: Floats, piece: _Piece, seconds: Floats) -> Floats:
    own = loads[piece.first : piece.stop]
    known = np.flatnonzero(np.isfinite(own))
    if not piece.is_ramp or len(known) < 2:
        return np.full(len(seconds), _level(own))
    return np.asarray(np.polyval(np.polyfit(known + piece.first, own[known], 1), seconds))


def _sharpened(loads: Floats, pieces: list[_Piece]) -> list[_Piece]:
    """The pieces with each boundary moved from its block's edge to the second that fits best."""
    edges = [0]
    for before, after in pairwise(pieces):
        first = after.first - BLOCK_S
        near = loads[first : after.first + BLOCK_S]
        seconds = first + np.arange(len(near), dtype=float)
        gains = np.abs(near - _fitted(loads, before, seconds)) - np.abs(near - _fitted(loads, after, seconds))
        edges.append(first + int(np.nancumsum(np.append(0.0, gains)).argmin()))
    stops = [*edges[1:], len(loads)]
    return [_Piece(first, stop, p.is_ramp) for p, first, stop in zip(pieces, edges, stops, strict=True)]


def _joined(loads: Floats, pieces: list[_Piece]) -> list[_Piece]:
    """The pieces without the boundaries that mark no new step."""
    kept: list[_Piece] = []
    for piece in pieces:
        first, last = _fitted(loads, piece, np.array([piece.first, piece.stop], float))
        scatter = _level(np.abs(np.diff(loads[piece.first : piece.stop], 2)))
        least_change = np.fmax(ALIKE_SHARE * last, ALIKE_SCATTERS * scatter)
        is_level = not abs(last - first) > 2 * least_change
        piece = piece._replace(is_ramp=not is_level)
        if kept:
            before = _fitted(loads, kept[-1], np.array([piece.first], float)).item()
            is_alike = piece.is_ramp == kept[-1].is_ramp and not abs(first - before) > least_change
            length_s = piece.stop - piece.first
            is_slowing = length_s < SHORTEST_STEP_S and first < before
            if is_alike or is_slowing or length_s < SHORTEST_LAST_STEP_S:
                kept[-1] = kept[-1]._replace(stop=piece.stop)
                continue
        kept.append(piece)
    return kept


def _steps(loads: Floats) -> Iterator[tuple[int, int, float, float]]:
    """The steps of one unbroken spell of work, as the fields of a Plateau with times from the spell's start."""
    blocks = np.pad(loads, (0, -len(loads) % BLOCK_S), constant_values=np.nan).reshape(-1, BLOCK_S)
    for piece in _joined(loads, _sharpened(loads, _partition(_row_medians(blocks)))):
        minutes = range(piece.first + RAMP_STEP_S, piece.stop - SHORTEST_LAST_STEP_S + 1, RAMP_STEP_S)
        for first, stop in pairwise([piece.first, *(minutes if piece.is_ramp else ()), piece.stop]):
            minute = _Piece(first, stop, piece.is_ramp)
            load, top = _fitted(loads, minute, np.array([(first + stop - 1) / 2, stop - 1])).tolist()
            if math.isfinite(load):
                yield first, stop, round(load, 2), round(min(top, float(np.nanmax(loads))), 2)


def find_plateaus(trace: LoadTrace, start_s: float, end_s: float) -> list[Plateau]:
    """A break, and a stretch in which the load is unknown, belong to no step."""
    time_s = np.arange(math.ceil(start_s), end_s)
    if len(time_s) < SHORTEST_LAST_STEP_S:
        return []
    loads = trace.at(time_s)
    is_work = (loads >= least_load(trace.unit)) & (loads > LOW_SHARE * _running_median(loads, 31))
    loads[~is_work] = np.nan
    working = np.flatnonzero(is_work)

    def moment_s(second: int) -> float:
        if not 0 < second < len(time_s):
            return end_s if second else start_s
        return change_s(trace, time_s.item(second))

    return [
        Plateau(moment_s(spell[0] + first), moment_s(spell[0] + stop), load, top)
        for spell in np.split(working, np.flatnonzero(np.diff(working) > SHORTEST_BREAK_S) + 1)
        if len(spell) >= SHORTEST_LAST_STEP_S
        for first, stop, load, top in _steps(loads[spell[0] : spell[-1] + 1])
    ]
