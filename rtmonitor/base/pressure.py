"""Blood pressure: which signals and markers hold it, and the readings that are made of them."""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

from .columns import Column
from .signals import Signal

MIN_PRESSURE_HZ = 20.0
MMHG_IN = {"": 1.0, "mmhg": 1.0, "cmhg": 10.0, "kpa": 7.50062}
"""By unit, in lower case and without spaces. A pressure in any other unit, such as volts, cannot be read."""
SYSTOLIC_MMHG, DIASTOLIC_MMHG = (25.0, 300.0), (10.0, 200.0)
"""Beyond these, a value is a device's way of saying that it has none."""
# No arm cuff reads lower, and "30/15" names a test.
LOWEST_TYPED_MMHG = 40.0

PRESSURE_COLUMNS = (
    Column("sbp_mmhg", 1, "Pressure", "mmHg", shown_decimals=0, least_span=40),
    Column("dbp_mmhg", 1, "Pressure", "mmHg", shown_decimals=0, least_span=40),
    Column("map_mmhg", 1, "Pressure", "mmHg", shown_decimals=0, least_span=40),
)

_SERIES_NAME = re.compile(r"(?P<before>.*_)?(?P<part>sbp|dbp|map)(_mmhg)?(?P<after>_\d+)?")
_TYPED = re.compile(
    r"(\b((ni)?bp|cuff|(blood )?pressure)[\s:=]*|^\s*)"
    r"(?P<sbp>\d{2,3})\s*/\s*((?P<dbp>\d{2,3})|0|[?-]|palp\w*)(?![\d/]|[.,:]\d)(\s*mm ?hg)?",
    re.IGNORECASE,
)


@dataclass(frozen=True, slots=True)
class PressureReading:
    """The pressure of one pulse, or one reading of a cuff. Only the systolic pressure is always known."""

    time_s: float
    """When it became known: for a wave, once the pulse was over."""
    measured_s: float
    """The pulse's upstroke, or the time in the table."""
    sbp_mmhg: float
    dbp_mmhg: float = math.nan
    map_mmhg: float = math.nan
    is_spot: bool = False
    """Whether it stands alone, as an arm cuff's reading does, and not in a run of beats."""


class SeriesPart(NamedTuple):
    device: str
    """What its name shares with the other parts of the same readings."""
    part: str
    """sbp, dbp or map."""


def mmhg_per_unit(signal: Signal) -> float | None:
    """None unless it is a blood pressure in a unit that can be read."""
    return MMHG_IN.get(signal.unit.casefold().replace(" ", "")) if signal.role == "pressure" else None


def series_part(signal: Signal) -> SeriesPart | None:
    """For a signal named as `sbp_mmhg`, `cuff_dbp_mmhg` or `map_mmhg_2` are. Any other pressure is a wave."""
    found = _SERIES_NAME.fullmatch(signal.name)
    return found and SeriesPart(f"{found['before'] or ''}{found['after'] or ''}", found["part"])


def pressure_text(sbp_mmhg: float, dbp_mmhg: float) -> str:
    return f"{sbp_mmhg:.0f}" + f"/{dbp_mmhg:.0f}" * math.isfinite(dbp_mmhg)


def is_possible(sbp_mmhg: float, dbp_mmhg: float) -> bool:
    """The diastolic pressure may be unknown."""
    is_diastolic = DIASTOLIC_MMHG[0] <= dbp_mmhg <= DIASTOLIC_MMHG[1] and dbp_mmhg < sbp_mmhg
    return SYSTOLIC_MMHG[0] <= sbp_mmhg <= SYSTOLIC_MMHG[1] and (is_diastolic or math.isnan(dbp_mmhg))


def typed_pressure_mmhg(label: str) -> tuple[float, float] | None:
    """The systolic and diastolic pressure of a marker such as "120/80", "70/40 nausea", "dizzy, BP 90/50" or "60/?"."""
    found = _TYPED.search(label)
    sbp_mmhg, dbp_mmhg = (float(found["sbp"]), float(found["dbp"] or math.nan)) if found else (0.0, 0.0)
    is_reading = sbp_mmhg >= LOWEST_TYPED_MMHG and is_possible(sbp_mmhg, dbp_mmhg)
    return (sbp_mmhg, dbp_mmhg) if is_reading else None


def without_typed_pressure(label: str) -> str:
    """What else such a marker says."""
    return _TYPED.sub("", label, count=1).strip(" ,;:.()") if typed_pressure_mmhg(label) else label
