"""A column weighed as an ECG, or as flags on the samples that are beats."""

from dataclasses import replace

from rtmonitor.base.signals import is_ecg_rate
from rtmonitor.sources.channels import is_anonymous, is_ecg, is_heart_rate, is_lead, names_beats
from rtmonitor.sources.choosing.deciding import Standing, wrong_rate
from rtmonitor.sources.choosing.plausibility import Outcome, are_flags
from rtmonitor.sources.choosing.shapes import Shape, shape_at
from rtmonitor.sources.units import MICROVOLTS_IN, unit_in

from ..stamped_samples import FIT_SAMPLES
from .readings import TableReading, TableRequest

_FASTEST_USUAL_HZ = 2200.0
_ECG_RANK, _LEAD_RANK = -2, -1
"""Both come before intervals, whose ranks start at 0."""


def as_waveform(request: TableRequest, index: int) -> TableReading:
    columns, table, hints = request.columns, request.columns.table, request.columns.table.hints
    name, clock = table.names[index], columns.ecg_clock
    reading = request.reading((index,), "ECG", Standing.BY_VALUES, _LEAD_RANK)
    reading.first_values = lambda: table.first_values(index, FIT_SAMPLES)[0]
    clock_hz = 1 / clock.clock.step if clock else None
    rate_hz = request.rate_hz or (clock_hz if is_ecg_rate(clock_hz) else hints.rate_hz or clock_hz)
    is_guessed = bool(clock and not clock.is_sure and not (request.rate_hz or hints.rate_hz))
    # Steps of 0.1 fit 10 Hz in seconds as well as 10 kHz in ms.
    if is_guessed and rate_hz and rate_hz > _FASTEST_USUAL_HZ:
        rate_hz = rate_hz if shape_at(reading.values, rate_hz) is Shape.QRS else None
    reading.rate_hz, reading.lacks_rate = rate_hz, not rate_hz
    if rate_hz and hints.rate_hz and not request.rate_hz and abs(rate_hz / hints.rate_hz - 1) > 0.03:
        reading.warnings.append(f"its times run at {rate_hz:.6g} Hz, though it states {hints.rate_hz:g} Hz")
    if are_flags(columns.values(index)) and request.unit not in MICROVOLTS_IN:
        flags = _as_flags(request, replace(reading, kind="flags of beats"))
        # Under the name of an ECG, a flat line with a few spikes is still one.
        if flags.may_be_offered or not is_ecg(name):
            return flags
    return _as_ecg(request, reading)


def _as_flags(request: TableRequest, reading: TableReading) -> TableReading:
    """An ECG beside them is the better source, and flags under another name are a stimulus's or a button's."""
    reading.rank = 0
    if request.chosen or names_beats(reading.label):
        reading.tolerated = Outcome.NO_BEATS
    elif not is_anonymous(request.columns.table.names[reading.indexes[0]]):
        reading.refute(f"'{reading.label}' holds flags, and is not named as beats")
    elif not request.is_alone(reading.indexes):
        reading.standing = Standing.POSSIBLE
    return reading


def _as_ecg(request: TableRequest, reading: TableReading) -> TableReading:
    columns, hints, (index,) = request.columns, request.columns.table.hints, reading.indexes
    name, rate_hz = columns.table.names[index], reading.rate_hz
    reading.unit = request.unit or unit_in(name) or (hints.unit if hints.unit in MICROVOLTS_IN else None)
    if index == hints.ecg_column or is_ecg(name) or is_lead(name):
        reading.standing = Standing.NAMED
        reading.rank = _ECG_RANK if index == hints.ecg_column or is_ecg(name) else _LEAD_RANK
    elif request.is_alone((index,)):
        is_said = request.rate_hz or reading.unit or hints.rate_hz or columns.ecg_clock_is_sure
        if rate_hz and (request.chosen or request.unit):
            reading.tolerated = Outcome.SOMETHING_ELSE
        elif rate_hz and is_said and len(columns.data) == 1:
            reading.tolerated = Outcome.NO_BEATS
    else:
        reading.is_refuted = index not in columns.may_hold_heart and not is_heart_rate(name)
    is_one_of_several = len(columns.data) > 1 or is_heart_rate(name)
    if reading.standing is Standing.BY_VALUES and is_one_of_several and not request.chosen:
        reading.warnings.append(f"no column is named as ECG; '{reading.label}' is read as it looks like one")
    if rate_hz and not is_ecg_rate(rate_hz):
        return reading.refute(wrong_rate(reading))
    return reading
