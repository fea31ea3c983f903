"""Settings of the tables of results."""

import zoneinfo
from typing import Annotated

from .checking import nearest
from .protocol_names import BeatsTable
from .section import Section, about


class TableSettings(Section, frozen=True):
    """The tables of results."""

    beats: Annotated[
        BeatsTable, about("The format of the table of beats. Parquet needs pip install '.[parquet]'.")
    ] = "csv"
    time_zone: Annotated[
        str,
        about(
            "The zone of clock times, such as \"Europe/Berlin\"; empty for the recording's, or this computer's."
        ),
    ] = ""

    def __post_init__(self) -> None:
        try:
            if self.time_zone:
                zoneinfo.ZoneInfo(self.time_zone)
        except (KeyError, ValueError, OSError):
            names = {name.lower(): name for name in zoneinfo.available_timezones()}
            closest = names[nearest(self.time_zone.lower(), sorted(names))]
            raise ValueError(f"time_zone '{self.time_zone}' is unknown; the nearest is '{closest}'") from None
