"""What the rest of a table says about a column of intervals: a clock, heart rates, or a second such column."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rtmonitor.base.arrays import Floats, Ints
from rtmonitor.base.medians import median
from rtmonitor.sources.channels import interval_rank, is_heart_rate, squashed
from rtmonitor.sources.dates import DAY_S, SECOND_SCALES_S, unix_scales_s
from rtmonitor.sources.units import MS_IN, unit_in

from ..intervals import SAME_BEAT_S
from . import series
from .columns import Columns
from .delimiters import CellKind

_CLOCK_SCALES_S = (*SECOND_SCALES_S, 60.0, DAY_S)
_ARRIVAL_JITTER_S = 1.2
_LONGEST_REACH = 400


@dataclass(frozen=True)
class Witness:
    """Something in the file against which the unit of the intervals can be checked."""

    name: str
    units: list[str]
    """Those in which the intervals agree with it; none, if it agrees with no unit."""


@dataclass(frozen=True)
class BeatClock(Witness):
    """A column of times beside the intervals."""

    index: int
    scale_s: float
    pace: float
    """Its seconds for each second of the intervals, in their likeliest unit."""
    is_exact: bool
    """Its steps are the intervals."""
    is_close: bool
    """It agrees more closely than chance would."""
    is_even: bool
    """It ticks on whatever the intervals are."""


def _scales_s(columns: Columns, index: int, first: float) -> tuple[float, ...]:
    if columns.table.kinds[index] is CellKind.STAMP:
        return (1.0,)
    if (stated := unit_in(columns.table.names[index])) in MS_IN:
        return (MS_IN[stated] / 1000,)
    return tuple(unix_scales_s(first)) or _CLOCK_SCALES_S


def _pace(steps: Floats, values: Floats) -> tuple[float, float]:
    """Ticks of the clock for each unit of the values, and the units over which that was measured."""
    unbroken = steps <= 4 * np.quantile(steps[steps > 0], 0.9, method="lower")
    ratios = steps / np.maximum(values, 1e-30)
    # Where each step is close to its interval, even the loss of one beat shows.
    if median(np.abs(ratios - (usual := median(ratios)))) < 0.2 * usual:
        unbroken &= ratios < 1.6 * usual
    ticks, summed = (np.cumsum(np.append(0, each[unbroken])) for each in (steps, values))
    reach = min(max(len(ticks) // 2, 1), _LONGEST_REACH)
    spans = np.maximum(summed[reach:] - summed[:-reach], 1e-30)
    return median((ticks[reach:] - ticks[:-reach]) / spans), median(spans)


class _Comparison:
    """The steps of a clock beside the intervals that lie between the same rows. Both units are unknown."""

    def __init__(self, clock: Floats, values: Floats) -> None:
        stamped = np.isfinite(clock)
        self._steps = np.diff(clock[stamped])
        summed = np.cumsum(values)[stamped]
        # A row's time is that of the beat that ends its interval, or of the one that starts it.
        self._between = np.diff(summed), np.diff(summed - values[stamped])
        self._pace, self._span = _pace(self._steps, self._between[0])
        self.varies = bool(np.ptp(values) > 0.005 * median(values))
        # Rounded times of even samples differ a little, but far less than the values do.
        spread = min(0.2 * np.ptp(values) / median(values), 0.05)
        self.is_even = self.varies and series.are_even(self._steps, spread)

    def pace(self, unit: str, scale_s: float) -> float:
        """The clock's seconds for each second of the intervals, if they are in `unit` and it ticks in `scale_s`."""
        return 1000 * self._pace * scale_s / MS_IN[unit]

    def tolerance(self, unit: str, scale_s: float) -> float:
        """How far that may be from 1, by jitter alone."""
        jitter_s = max(_ARRIVAL_JITTER_S, median(self._steps[self._steps > 0]) * scale_s)
        return 0.002 + 1000 * jitter_s / (self._span * MS_IN[unit])

    def keeps_pace(self, unit: str, scale_s: float) -> bool:
        return abs(self.pace(unit, scale_s) - 1) < min(self.tolerance(unit, scale_s), 0.5)

    def is_exact(self, unit: str, scale_s: float) -> bool:
        if self.is_even or not self.varies or len(self._steps) <= 3:
            return False
        errors_s = (np.abs(self._steps * scale_s - each * MS_IN[unit] / 1000) for each in self._between)
        return any((error_s < SAME_BEAT_S).mean() >= 0.4 for error_s in errors_s)

    @property
    def is_proportional(self) -> bool:
        errors = (median(np.abs(self._steps - each * self._pace)) for each in self._between)
        return any(error < 0.02 * median(self._steps) for error in errors)


def _ask_clock(
    columns: Columns, index: int, values: Floats, rows: Ints, units: list[str], is_named: bool
) -> BeatClock | None:
    clock = columns.values(index)[rows]
    known = clock[np.isfinite(clock)]
    if not (np.diff(known) > 0).any():
        return None
    both, scales_s = _Comparison(clock, values), _scales_s(columns, index, known[0])
    if exact := [(unit, scale_s) for unit in units for scale_s in scales_s if both.is_exact(unit, scale_s)]:
        scale_s, agreed = exact[0][1], [unit for unit, _ in exact]
    else:
        scale_s = min(scales_s, key=lambda scale_s: abs(np.log(max(both.pace(units[0], scale_s), 1e-300))))
        agreed = [unit for unit in units if both.keeps_pace(unit, scale_s)]
    unit = (agreed or units)[0]
    pace = both.pace(unit, scale_s)
    # A clock in a unit of its own, such as samples, is no witness. But nameless values must at least follow it.
    is_in_known_unit = agreed or both.is_even or len(scales_s) == 1 or 0.2 < pace < 10
    if not is_in_known_unit and (is_named or both.is_proportional):
        return None
    is_close = bool(exact or (agreed and both.varies and both.tolerance(unit, scale_s) < 0.05))
    name = f"'{columns.table.label(index)}'"
    return BeatClock(name, agreed, index, scale_s, pace, bool(exact), is_close, both.is_even)


def beat_clock(
    columns: Columns, values: Floats, rows: Ints, units: list[str], is_named: bool, has_name: bool
) -> BeatClock | None:
    """The first column that times these intervals. `is_named` says that their column is named as intervals."""
    names = columns.table.names
    # A running sum of the intervals hides a dropout that a wall clock shows.
    for index in sorted(columns.clocks, key=lambda index: "since" in squashed(names[index]))[:3]:
        known = columns.known(index)
        numbers_rows = series.counts_rows(known) and known[0] <= 1 and len(known) == len(values)
        # 1, 2, 3 only numbers the beats. Beside values that are named as something else, it may be seconds.
        if numbers_rows and not (unit_in(names[index]) or (has_name and not is_named)):
            continue
        if clock := _ask_clock(columns, index, values, rows, units, is_named):
            return clock
    return None


def other_columns(
    columns: Columns, indexes: tuple[int, ...], values: Floats, rows: Ints, units: list[str]
) -> Iterator[Witness]:
    """Heart rates, and the same intervals in a stated unit."""
    for index in columns.data:
        name = columns.table.names[index]
        stated = unit_in(name)
        is_twin = interval_rank(name) is not None and stated in MS_IN
        if index in indexes or not (is_twin or is_heart_rate(name)) or squashed(name).startswith("sigma"):
            continue
        theirs, their_rows = columns.intervals((index,))
        is_alike = np.array_equal(their_rows[theirs > 0], rows)
        theirs = theirs[theirs > 0] if is_alike else columns.values(index)[rows]
        if (both := theirs > 0).sum() < 5:
            continue
        their_ms = theirs[both] * MS_IN[stated or "ms"] if is_twin else 60_000 / theirs[both]
        unit_ms = median(their_ms / values[both])
        agreed = [unit for unit in units if abs(unit_ms / MS_IN[unit] - 1) < (0.003 if is_twin else 0.3)]
        if agreed or not is_twin:
            yield Witness(f"'{name}'", agreed)
