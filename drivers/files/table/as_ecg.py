"""A column weighed as an ECG."""

from rtmonitor.base.signals import is_ecg_rate
from rtmonitor.sources.channels import is_anonymous, is_ecg, is_heart_rate, is_lead
from rtmonitor.sources.deciding import Standing
from rtmonitor.sources.units import MICROVOLTS_IN, unit_in

from ..stamped_ecg import FIT_SAMPLES
from . import series
from .columns import Columns
from .readings import Question, TableReading

_LABORATORY_HZ = (2000.0, 8000.0)


def shows_qrs(columns: Columns, index: int, rate_hz: float | None) -> bool:
    values, _ = columns.table.first_values(index, FIT_SAMPLES)
    return any(series.has_qrs(values, each) for each in ((rate_hz,) if rate_hz else _LABORATORY_HZ))


def as_ecg(question: Question, index: int) -> TableReading:
    columns, table, hints = question.columns, question.columns.table, question.columns.table.hints
    name, values, clock = table.names[index], columns.known(index), columns.ecg_clock
    reading = question.reading((index,), "ECG", Standing.POSSIBLE)
    reading.unit = question.unit or unit_in(name) or hints.unit
    clock_hz = 1 / clock.clock.step if clock else None
    rate_hz = question.rate_hz or (clock_hz if is_ecg_rate(clock_hz) else hints.rate_hz or clock_hz)
    is_guessed = bool(clock and not clock.is_sure and not (question.rate_hz or hints.rate_hz))
    # Steps of 0.1 fit 10 Hz in seconds as well as 10 kHz in ms.
    if is_guessed and (rate_hz or 0) > 1.1 * _LABORATORY_HZ[0] and not shows_qrs(columns, index, rate_hz):
        rate_hz = None
    reading.lacks_rate = not rate_hz
    if rate_hz and hints.rate_hz and not question.rate_hz and abs(rate_hz / hints.rate_hz - 1) > 0.03:
        reading.warnings.append(f"its times run at {rate_hz:.6g} Hz, though it states {hints.rate_hz:g} Hz")
    is_named = index == hints.ecg_column or is_ecg(name) or is_lead(name)
    if is_named:
        reading.standing, reading.rank = Standing.NAMED, -2 + (index != hints.ecg_column and not is_ecg(name))
    if rate_hz and not is_ecg_rate(rate_hz):
        return reading.refute(f"'{reading.label}' is sampled at {rate_hz:.4g} Hz, which is no ECG's rate")
    if is_named:
        return reading

    is_alone = question.is_alone((index,))
    may_be = is_alone or index in columns.unknown or is_heart_rate(name)
    has_qrs = may_be and len(values) > 300 and shows_qrs(columns, index, rate_hz)
    is_shaped = has_qrs or (is_alone and series.looks_like_ecg(values))
    is_said = (
        question.rate_hz
        or reading.unit in MICROVOLTS_IN
        or columns.ecg_clock_is_sure
        or (hints.rate_hz and not series.looks_like_intervals(values))
    )
    if has_qrs and rate_hz and (is_alone or is_anonymous(name) or is_heart_rate(name)):
        reading.standing = Standing.CONFIRMED
        if not is_alone:
            reading.warnings.append(
                f"no column is named as ECG; '{reading.label}' is read as it looks like one"
            )
        elif not (clock or question.rate_hz or question.unit) and series.looks_like_intervals(values):
            reading.warnings.append(
                "its numbers are read as ECG samples; if they are intervals, give --unit ms"
            )
    elif is_alone and (is_shaped or is_said):
        reading.standing, reading.rank = Standing.ALONE, -1
        is_judged = rate_hz and len(values) > 8 * rate_hz
        if (is_judged or not is_shaped) and not question.unit:
            reading.warnings.append(f"nothing shows that '{reading.label}' is an ECG, but it is read as one")
    elif not (has_qrs or (is_said and index in columns.unknown)):
        is_otherwise = series.looks_like_intervals(values) or series.looks_like_rates(values)
        is_otherwise |= len(values) < max(columns.count / 2, 20)
        is_otherwise |= any(table.names[at] for at in columns.clocks) and not rate_hz
        reading.is_refuted = is_otherwise or not is_alone
    return reading
