"""A rising column weighed as the times of beats, or as their sample numbers."""

from collections.abc import Iterator

import numpy as np

from rtmonitor.base.medians import median
from rtmonitor.sources.channels import interval_rank, is_heart_rate
from rtmonitor.sources.choosing.deciding import Standing
from rtmonitor.sources.choosing.plausibility import Outcome, counted_ms, fit_samples, is_usual, unit_by_size
from rtmonitor.sources.dates import is_unix_time
from rtmonitor.sources.units import MICROVOLTS_IN, MS_IN, SAMPLES, unit_in

from . import names, series
from .delimiters import CellKind
from .readings import TableReading, TableRequest

# Whole numbers this far apart are beat times in ms. Closer ones may as well be sample numbers.
_SURELY_MS = 600


def as_times(request: TableRequest, index: int, is_clock: bool) -> Iterator[TableReading]:
    columns, table = request.columns, request.columns.table
    name, label, known = table.names[index], table.label(index), columns.beat_times(index)
    steps = np.diff(known)
    step = median(steps, 0.0)
    is_stamp, is_whole = table.kinds[index] is CellKind.STAMP, bool((known == np.round(known)).all())
    is_even = series.are_even(steps, within=0.005)
    is_alone = bool(request.chosen or not columns.data) if is_clock else request.is_alone((index,))
    is_alone |= len(table.names) == 1
    standing = Standing.BY_VALUES if is_alone else Standing.POSSIBLE
    if is_clock and columns.labels is not None and not is_even:
        standing = Standing.CONFIRMED
    rank = 1 + index + len(table.names) * (is_stamp + 2 * (index in columns.counters)) if is_clock else 0
    times = request.reading((index,), "beat times", standing, rank)
    numbers = request.reading((index,), "sample numbers of beats", standing, rank)
    stated = "s" if is_stamp else unit_in(name)
    given = request.unit if request.unit in MS_IN else stated if stated in MS_IN else None
    times.unit = given or unit_by_size(step) or ("ns" if is_usual(step * MS_IN["ns"]) else None)
    scale_s = MS_IN[times.unit or "s"] / 1000
    # A header's rate is that of the recording, so whole numbers count its samples unless they are named as times.
    is_by_header = not (request.rate_hz or names.is_time(name)) and fit_samples(steps, table.hints.rate_hz)
    says_samples = request.unit == SAMPLES or names.mentions_samples(name)
    numbers.rate_hz = request.stated_hz if is_by_header or says_samples else request.rate_hz
    if is_by_header and not says_samples and numbers.rate_hz != 1000:
        numbers.warnings.append(
            "its numbers are read as samples at its stated rate; if they are ms, give --unit ms"
        )
    times.first_values = lambda: np.round(1000 * scale_s * steps, 3)
    numbers.first_values = lambda: counted_ms(steps, numbers.rate_hz)
    is_asked = request.unit or request.chosen
    times.tolerated = numbers.tolerated = Outcome.SOMETHING_ELSE if is_asked else Outcome.UNCLEAR
    not_beats = f"the steps of '{label}', around {step:g}, are not those of heartbeats"
    if is_even:
        times.warnings.append(f"'{label}' is read as beat times, though its steps are all alike")
    # Beside other values, times may be those of reports that come at a steady pace.
    has_rates = any(map(is_heart_rate, table.names))
    is_steady = is_even or has_rates or request.is_one_of_several or not series.wander(steps)
    if request.unit in MICROVOLTS_IN or (is_steady and standing is Standing.POSSIBLE):
        yield times.refute(not_beats if is_alone else "")
    elif request.unit == SAMPLES or (numbers.rate_hz and not given):
        numbers.lacks_rate = not numbers.rate_hz
        yield numbers if numbers.may_be_offered else numbers.refute(not_beats)
    elif request.unit:
        if not is_clock and interval_rank(name) is not None:
            times.standing = Standing.NAMED
        yield times
    else:
        is_dated = times.unit not in (None, "s") and len(known) > 0 and is_unix_time(known[0] * scale_s)
        is_counter = bool(name) and names.is_counter(name)
        is_ms = times.unit == "ms" and not is_counter and (step >= _SURELY_MS or names.is_time(name))
        if not is_usual(1000 * step * scale_s):
            times.refute(not_beats)
        elif np.allclose(steps * scale_s, np.round(steps * scale_s), rtol=0, atol=1e-4):
            times.refute(f"'{label}' counts whole seconds, which is too coarse for beat times")
        elif interval_rank(name) is not None:
            times.objection = f"'{label}' is named as intervals, but only rises, as times do"
        elif is_whole and not (given or is_dated or names.is_time(name)):
            times.warnings.append(
                "its numbers are read as beat times in ms; if they are samples, give --rate"
            )
        if is_whole and not (given or is_dated or is_ms) and 20 <= step <= 60_000:
            numbers.lacks_rate = True
            numbers.objection = f"'{label}' rises in whole steps of about {step:g}, in no stated unit"
            times.objection = numbers.objection
            yield numbers
        yield times
