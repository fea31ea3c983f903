"""The files of a run or an analysis: its tables, summary.json and, if asked for, the report."""

import contextlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO

from ..base.events import Event
from ..base.inputs import Input
from ..monitor.pipeline import Monitor
from ..sources.wall_time import Clock
from .destination import REPORT_NAME, Destination
from .origin import Origin
from .result_tables import ResultTables
from .results import FileOutput, Results, summary_json
from .safe_files import Drafts, explaining


class Publication(FileOutput):
    """The last of a folder's outputs. Earlier results go only now, when all the new files are whole."""

    name = "folder"

    def __init__(self, destination: Destination) -> None:
        self._destination = destination

    def add(self, fed: Input | None, events: Sequence[Event]) -> None:
        pass

    def complete(self, results: Results) -> None:
        destination = self._destination
        if destination.finished.files:
            has_report = destination.path / REPORT_NAME in destination.finished.files
            destination.publish(results["source"])
            self.last_words = f"Report: {destination.path / REPORT_NAME}" * has_report
        self.discard()
        if destination.diverted:
            raise destination.diverted

    def discard(self) -> None:
        self._destination.release()


class ResultFolder(FileOutput):
    """The tables and summary.json. They are drafts until they are published, so a failure spares earlier results."""

    name = "results"

    def __init__(
        self,
        destination: Destination,
        monitor: Monitor,
        has_report: bool,
        subject: str,
        clock: Callable[[], Clock | None],
    ) -> None:
        self._monitor, self._has_report = monitor, has_report
        self._destination, self._folder, self._drafts = destination, destination.path, Drafts(overwrite=True)
        with explaining(self._folder), contextlib.ExitStack() as undo:
            undo.callback(self.discard)
            self._tables = ResultTables(
                monitor.config, subject, clock, lambda: monitor.written_columns, self._folder, self._create
            )
            undo.pop_all()

    def _create(self, name: str) -> IO[bytes]:
        return self._drafts.create(self._folder / name)

    def add(self, fed: Input | None, events: Sequence[Event]) -> None:
        if events:
            with explaining(self._folder):
                self._tables.add(events)

    def complete(self, results: Results) -> None:
        origin = self._destination.origin
        with explaining(self._folder):
            self._tables.finish(results["totals"], self._monitor.gap_log)
            self._create("summary.json").write(summary_json(results))
            self._destination.take_edits(origin.given_edits, bool(results.get("edits")))
            self._destination.take_recipe(
                origin.recipe(
                    results["subject"], results["settings"], self._has_report, self._monitor.config.tables
                )
            )
            self._destination.finished.take(self._drafts)
        # With no earlier results to replace, these need not wait for the report.
        if not self._destination.has_earlier_results:
            self._destination.publish(results["source"])

    def discard(self) -> None:
        self._drafts.discard()


def file_outputs(
    folder: Path | None,
    report: Path | None,
    monitor: Monitor,
    origin: Origin,
    subject: str,
    clock: Callable[[], Clock | None],
) -> list[FileOutput]:
    """To be completed, or discarded, in this order. Raises OutputError at once if any cannot be written."""
    destination = Destination(folder, origin) if folder else None
    outputs: list[FileOutput] = [Publication(destination)] if destination else []
    try:
        if report:
            from .report.report_file import ReportFile  # Only a report should pay for loading its code.

            outputs.insert(0, ReportFile(report, monitor.columns, origin, destination))
        if destination:
            outputs.insert(0, ResultFolder(destination, monitor, bool(report), subject, clock))
    except BaseException:
        for output in outputs:
            output.discard()
        raise
    return outputs
