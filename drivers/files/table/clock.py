"""The column that times a table's samples."""

from dataclasses import dataclass

import numpy as np

from rtmonitor.base.medians import median
from rtmonitor.base.signals import is_ecg_rate
from rtmonitor.sources.dates import SECOND_SCALES_S, unix_scales_s
from rtmonitor.sources.units import MS_IN, unit_in

from ..stamped_samples import FIT_SAMPLES, StampClock, fit_clock
from . import series
from .delimiters import CellKind
from .tables import Table


@dataclass(frozen=True)
class ClockColumn:
    """A column of times, and how to read it."""

    index: int
    scale_s: float
    clock: StampClock
    is_sure: bool
    """Its unit did not have to be guessed, and it runs at the rate of an ECG."""
    duration_s: float
    origin_s: float


def _fit_column(table: Table, index: int) -> ClockColumn | None:
    times, factor = table.first_values(index, FIT_SAMPLES)
    times, hints = times[np.isfinite(times)], table.hints
    if len(times) > 2 and times[-1] < times[-2]:
        times = times[:-1]  # The last row was cut short.
    if not (clock := fit_clock(times)):
        return None
    is_text, stated = table.kinds[index] is CellKind.STAMP, unit_in(table.names[index])
    dated = unix_scales_s(times[0])
    fitting = [scale for scale in SECOND_SCALES_S if is_ecg_rate(1 / (clock.step * scale))]
    is_sure = True
    if index == hints.counter_column and hints.rate_hz:
        if not series.counts_rows(times):
            return None
        scale_s, clock = 1 / hints.rate_hz, StampClock(1.0, 1.5, 0.5, is_exact=True)
    elif is_text or stated in MS_IN:
        scale_s = 1.0 if is_text else MS_IN[stated or "s"] / 1000
    elif series.counts_rows(times) and abs(clock.step - 1) < 0.01:
        return None
    elif fitting:
        scale_s, is_sure = fitting[0], fitting[0] == 1 or fitting == dated
    else:
        scale_s = (dated or SECOND_SCALES_S)[0]
    clock = clock.scaled(scale_s)
    span_s = max((median(times[-3:]) - float(times[0])) * scale_s + 2 * clock.step, len(times) * clock.step)
    return ClockColumn(
        index,
        scale_s,
        clock,
        is_sure and is_ecg_rate(1 / clock.step),
        span_s + (factor - 1) * len(times) * clock.step,
        float(times[0]) * scale_s,
    )


def find_clock(table: Table, clocks: list[int]) -> ClockColumn | None:
    """The best time column: the sensor's numbers before the phone's text, and exact before jittery."""
    if table.hints.counter_column is not None:
        clocks = [table.hints.counter_column]
    found = []
    for index in sorted(clocks, key=lambda index: table.kinds[index] is CellKind.STAMP)[:4]:
        if column := _fit_column(table, index):
            if column.clock.is_exact and is_ecg_rate(1 / column.clock.step):
                return column
            found.append(column)
    return max(found, key=lambda column: is_ecg_rate(1 / column.clock.step), default=None)
