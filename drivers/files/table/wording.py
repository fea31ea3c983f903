"""What a table's refusal says: its cause, and the options that select each reading that is left."""

from rtmonitor.sources.channels import is_ecg, is_heart_rate, numbered_labels, option
from rtmonitor.sources.choosing.deciding import Standing, Wording
from rtmonitor.sources.choosing.plausibility import Outcome

from .as_intervals import NOT_INTERVALS
from .delimiters import CellKind, names_heart_signal
from .layout import NO_TABLE
from .readings import TableReading, TableRequest

MOST_OFFERED = 8


def wording(found: list[TableReading], requests: list[TableRequest]) -> Wording[TableReading]:
    table = requests[0].columns.table
    labels = numbered_labels([table.label(index) for index in range(len(table.names))])
    return Wording(
        _remedy,
        lambda: _why_none(found, requests),
        nothing_named=f"none of its columns is named as intervals or ECG, or is clearly such: {labels}",
        empty_channel=_empty_signal(requests),
    )


def _empty_signal(requests: list[TableRequest]) -> str:
    """Says so if a column that is chosen, or named as a heart's signal, has nothing to read."""
    for request in requests:
        columns, table = request.columns, request.columns.table
        if not columns.count and table.selectors:
            return f"no row has {table.selectors[-1][1]} in '{table.selectors[-1][0]}'"
        numbered = {index for group in columns.numbered for index in group}
        for index in request.chosen[:1] if request.chosen else range(len(table.names)):
            name, kind = table.names[index], table.kinds[index]
            has_nothing = (
                kind is not CellKind.LIST and index not in numbered and not len(columns.known(index))
            )
            if has_nothing and (request.chosen or names_heart_signal(name) or is_ecg(name)):
                return f"its column '{table.label(index)}' holds no plain numbers"
    return ""


def _is_another_waveform(reading: TableReading) -> bool:
    if reading.kind != "ECG" or reading.is_refuted:
        return reading.kind == "flags of beats"
    return reading.verdict.outcome is Outcome.SOMETHING_ELSE


def _why_none(found: list[TableReading], requests: list[TableRequest]) -> str:
    """Why no reading passes; empty if no column stands out as the cause."""
    for each in found:
        if each.objection and not each.is_refuted:
            return each.objection
    # Where only one column comes into question, what is wrong with that one is the cause.
    suspects = [(index,) for request in requests for index in request.columns.may_hold_heart]
    is_plain = requests[0].chosen or not any(request.columns.data for request in requests)
    has_rates = any(is_heart_rate(name) for request in requests for name in request.columns.table.names)
    own = [each for each in found if is_plain or ([each.indexes] == suspects and not has_rates)]
    # What a waveform turns out to be says more than that it is no list of intervals.
    telling = [each for each in (own if suspects else found) if _is_another_waveform(each)]
    if cause := next(filter(None, (each.objection or each.finding for each in telling + own)), ""):
        return cause
    if has_rates:
        return f"it holds heart rates and no column named as intervals or ECG: {NOT_INTERVALS}"
    return "" if found else NO_TABLE


def _remedy(candidates: list[TableReading]) -> str:
    candidates = sorted(candidates, key=lambda each: -len(each.indexes))
    offers = list(
        dict.fromkeys(f"{_options(each)} to read '{each.label}' as {each.kind}" for each in candidates)
    )
    more = ", and so on" if len(offers) > MOST_OFFERED else ""
    return f"give {', or '.join(offers[:MOST_OFFERED])}{more}"


def _options(reading: TableReading) -> str:
    """What selects this reading."""
    table = reading.columns.table
    found = []
    if len(table.names) > 1 or table.selectors or reading.standing is Standing.POSSIBLE:
        found.append(option("channel", table.channel("+".join(map(table.key, reading.indexes)))))
    if reading.lacks_rate:
        found.append(option("rate", "HZ"))
    elif reading.kind in ("intervals", "beat times"):
        found.append(option("unit", reading.unit or "ms"))
    return " ".join(found)
