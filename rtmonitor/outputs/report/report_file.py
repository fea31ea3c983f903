"""report.html as one of the files of a run or an analysis."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

from ...base.columns import Column
from ...base.events import Event
from ...base.inputs import Input
from ..destination import Destination
from ..origin import Origin
from ..results import FileOutput, Results
from ..safe_files import Drafts, check_writable, explaining, spare_name
from .assembly import make_report, report_page
from .tape import Tape
from .waves import Waves


class ReportFile(FileOutput):
    name = "report"

    def __init__(
        self, path: Path, columns: Sequence[Column], origin: Origin, destination: Destination | None = None
    ) -> None:
        check_writable(path, "choose another --out" if destination else "give --out, or set recording.folder")
        self._destination = destination
        self._path, self._origin, self._waves = path, origin, Waves()
        self._tape = Tape(self._waves, columns)

    def add(self, fed: Input | None, events: Sequence[Event]) -> None:
        self._tape.add(events)
        self._waves.add(fed)

    def complete(self, results: Results) -> None:
        destination, path = self._destination, self._path
        if destination:
            path = destination.path / path.name
            if destination.has_earlier_results and not destination.finished.files:
                # The new results failed, and the old ones keep their own report.
                path = path.with_stem(f"{path.stem}.{spare_name()}")
        with explaining(path), contextlib.closing(self._waves), Drafts(overwrite=True) as drafts:
            drafts.create(path).writelines(report_page(make_report(results, self._tape, self._origin)))
            if destination and destination.finished.files:
                destination.finished.take(drafts)
                return
        self.last_words = f"Report: {path}"

    def discard(self) -> None:
        self._waves.close()
