"""The tables of one folder of results: those of beats, alerts, segments, estimates and wear."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields
from pathlib import Path
from typing import IO

from ..base.columns import Column
from ..base.events import Alert, Beats, Estimates, Event, Table
from ..base.summaries import Totals
from ..config.protocol_names import BeatsTable
from ..config.settings import Config
from ..monitor.gap_log import GapLog
from ..monitor.segments import SEGMENT_COLUMNS, Segment, Segments, joined_beats
from ..mqtt.messages import alert_fields
from ..sources.wall_time import Clock
from .csv_tables import NumberTable, TextTable
from .parquet_beats import ParquetBeats, check_beats_table
from .wear_table import WEAR_NAME, WearTable

BEATS_NAMES = {"csv": "beats.csv", "parquet": "beats.parquet"}
FINGERPRINT_NAME = "fingerprint.txt"
"""Where there is no beats.csv, it has the first rows of that file's first column."""
TABLE_NAMES = ("alerts.csv", *BEATS_NAMES.values(), "estimates.csv", FINGERPRINT_NAME, "hrv.csv", WEAR_NAME)
# A recording is known by its first beats, wherever its file lies, and even if it has grown or been edited.
TELLING_BEATS = 200
ALERT_COLUMNS = tuple(field.name for field in fields(Alert))
_SEGMENT_DECIMALS = {column.name: column.decimals for column in SEGMENT_COLUMNS}


class ResultTables:
    """Raises OSError. A live source's columns and clock can change, and the earlier rows are then revised."""

    def __init__(
        self,
        config: Config,
        subject: str,
        clock: Callable[[], Clock | None],
        columns: Callable[[], Sequence[Column]],
        folder: Path,
        create: Callable[[str], IO[bytes]],
        kinds: Sequence[BeatsTable] = (),
    ) -> None:
        """`create` opens a file of `folder` for writing and reading.

        `kinds` names the tables of beats to write, if that is not just the one of `tables.beats`.
        """
        check_beats_table(config)
        self._subject, self._folder, self._create = subject, folder, create
        self._clock_now, self._columns_now = clock, columns
        self._clock, self._columns = clock(), columns()
        self._segments, self._wear = Segments(config), WearTable(clock)
        self._alerts = self._text_table("alerts.csv", ALERT_COLUMNS)
        self._hrv: TextTable | None = None
        self._estimates: NumberTable | None = None

        kinds = kinds or [config.tables.beats]
        self._beats: list[NumberTable | ParquetBeats] = []
        self._fingerprint, self._telling_left = None, TELLING_BEATS
        if "csv" in kinds:
            self._beats.append(NumberTable(create(BEATS_NAMES["csv"]), folder, self._columns, self._clock))
        if "parquet" in kinds:
            file = create(BEATS_NAMES["parquet"])
            self._beats.append(ParquetBeats(file, folder, self._columns, subject, self._clock))
        if config.tables.beats != "csv":
            self._fingerprint = NumberTable(create(FINGERPRINT_NAME), folder, self._columns[:1], None)

    def _text_table(self, name: str, names: Iterable[str]) -> TextTable:
        return TextTable(self._create(name), self._folder, names, self._subject, self._clock)

    def _follow(self) -> None:
        """Pressure and load can begin at any time, and the computer's clock can be set."""
        clock, columns = self._clock_now(), self._columns_now()
        # Comparing two clocks is slow, and this runs for every live beat.
        has_new_clock = clock is not self._clock and clock != self._clock
        if has_new_clock or len(columns) > len(self._columns):
            for beats in self._beats:
                beats.revise(clock, columns)
        for table in (self._alerts, self._hrv, self._estimates):
            if table and has_new_clock:
                table.revise(clock)
        self._clock, self._columns = clock, columns

    def _add_segments(self, segments: Iterable[Segment]) -> None:
        for segment in segments:
            self._hrv = self._hrv or self._text_table("hrv.csv", segment)
            self._hrv.add(
                [
                    round(v, _SEGMENT_DECIMALS[name]) if isinstance(v, float) else v
                    for name, v in segment.items()
                ]
            )

    def _add_beats(self, beats: Beats) -> None:
        for table in self._beats:
            table.add(beats)
        if self._fingerprint and self._telling_left > 0:
            self._fingerprint.add(Table(beats.columns, beats.values[: self._telling_left]))
            self._telling_left -= len(beats)
        self._wear.add(beats)
        self._add_segments(self._segments.add(beats.nn))

    def add(self, events: Sequence[Event]) -> None:
        tabled = [event for event in events if isinstance(event, Beats | Alert | Estimates)]
        if not tabled:
            return
        self._follow()
        # Writing a block costs as much as writing a hundred rows, so the blocks are joined first.
        if blocks := [event for event in tabled if isinstance(event, Beats)]:
            self._add_beats(joined_beats(blocks))
        for event in tabled:
            if isinstance(event, Alert):
                self._alerts.add(list(alert_fields(event).values()))
            elif isinstance(event, Estimates):
                self._estimates = self._estimates or NumberTable(
                    self._create("estimates.csv"), self._folder, event.columns, self._clock
                )
                self._estimates.add(event)

    def finish(self, totals: Totals, gap_log: GapLog) -> None:
        """The files are left open."""
        self._follow()
        self._add_segments(self._segments.until(totals["duration_s"]))
        for table in self._beats:
            table.finish()
        if wear := self._wear.content(totals, gap_log):
            self._create(WEAR_NAME).write(wear)
