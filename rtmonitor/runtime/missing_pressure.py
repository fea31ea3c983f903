"""What a tilt test cannot see without beat-by-beat blood pressure."""

from collections.abc import Mapping, Sequence

from ..base.events import Event
from ..base.inputs import Marker
from ..base.pressure import PressureReading, mmhg_per_unit, typed_pressure_mmhg
from ..config.settings import Config
from ..sources.kinds import SourceInfo
from ..sources.pressure_names import CUFF_PREFIX

NO_PRESSURE = "there is no blood pressure, so a faint with a steady rate will not be seen; add it with --with"
ONLY_CUFF = "cuff readings are too rare to warn of a faint, so one with a steady rate may not be seen"
NO_READING = (
    "the blood pressure never gave a possible reading, so a faint with a steady rate will not be seen"
)
WARNINGS = (NO_PRESSURE, ONLY_CUFF, NO_READING)


def needs_pressure(config: Config) -> bool:
    return config.protocol.name == "tilt"


def warn_at_start(info: SourceInfo, config: Config, markers: Sequence[Marker]) -> None:
    """For a run, which can only go by the signals that its sources have promised."""
    pressures = [signal.name for signal in info.signals if mmhg_per_unit(signal)]
    has_beats = info.kind == "pressure" or any(not name.startswith(CUFF_PREFIX) for name in pressures)
    if needs_pressure(config) and not has_beats:
        has_cuff = pressures or any(typed_pressure_mmhg(marker.label) for marker in markers)
        info.warn(ONLY_CUFF if has_cuff else NO_PRESSURE)


class PressureWatch:
    """For an analysis, which goes by the readings. Only their spacing tells a cuff from beat-to-beat pressure."""

    def __init__(self, config: Config) -> None:
        self._warning = NO_PRESSURE if needs_pressure(config) else ""

    def add(self, events: Sequence[Event]) -> None:
        for event in events:
            if self._warning and isinstance(event, PressureReading):
                self._warning = ONLY_CUFF if event.is_spot else ""

    def warn(self, info: SourceInfo) -> None:
        if self._warning:
            was_given = self._warning == NO_PRESSURE and any(map(mmhg_per_unit, info.signals))
            info.warn(NO_READING if was_given else self._warning)


def cohort_warnings(counts: Mapping[str, int], among: int) -> list[str]:
    """A cohort gets each warning once. `counts` says how many of its recordings had it."""
    return [f"in {counts[text]} of {among} recordings, {text}" for text in WARNINGS if counts.get(text)]
