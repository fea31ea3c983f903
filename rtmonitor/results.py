"""A results folder: beats.csv, alerts.csv, summary.json, and estimates.csv where the model gives them."""

import contextlib
import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any, BinaryIO

import msgspec

from .config.settings import analysis_settings
from .errors import OutputError
from .events import Alert, Beats, Column, Estimates, Event
from .messages import SCHEMA, alert_fields, encode
from .monitor import Monitor
from .safe_text import csv_cell
from .sinks.csv_rows import csv_rows
from .sources import SourceInfo
from .version import VERSION

ALERT_COLUMNS = tuple(field.name for field in fields(Alert))
REPORT_NAME = "report.html"


def summarise(subject: str, info: SourceInfo, monitor: Monitor) -> dict[str, Any]:
    head = {"version": VERSION, "schema": SCHEMA, "subject": subject, "source": asdict(info)}
    return head | monitor.summary() | {"settings": analysis_settings(monitor.config)}


def csv_line(cells: Iterable[Any]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(csv_cell(c) if isinstance(c, str) else c for c in cells)
    return text.getvalue().encode()


class ResultFiles:
    """Files take their real names only once they are whole, so a failure leaves earlier results as they were."""

    def __init__(self, folder: Path, columns: Sequence[Column]) -> None:
        self._folder = folder
        self._files: dict[str, BinaryIO] = {}
        self._write("beats.csv", csv_line(column.name for column in columns))
        self._write("alerts.csv", csv_line(ALERT_COLUMNS))

    def _failure(self, error: OSError) -> OutputError:
        self.discard()
        return OutputError(f"cannot write in {self._folder}: {error.strerror}; choose another --out")

    def _write(self, name: str, content: bytes) -> None:
        try:
            if name not in self._files:
                self._folder.mkdir(parents=True, exist_ok=True)
                self._files[name] = (self._folder / f"{name}.part").open("wb")
            self._files[name].write(content)
        except OSError as error:
            raise self._failure(error) from None

    def add(self, events: Iterable[Event]) -> None:
        for event in events:
            if isinstance(event, Beats):
                self._write("beats.csv", csv_rows(event))
            elif isinstance(event, Alert):
                self._write("alerts.csv", csv_line(alert_fields(event).values()))
            elif isinstance(event, Estimates):
                if "estimates.csv" not in self._files:
                    self._write("estimates.csv", csv_line(column.name for column in event.columns))
                self._write("estimates.csv", csv_rows(event))

    def complete(self, summary: dict[str, Any]) -> None:
        self._write("summary.json", msgspec.json.format(encode(summary)) + b"\n")
        try:
            for file in self._files.values():
                file.close()
            # An earlier run's would not match these results.
            (self._folder / "estimates.csv").unlink(missing_ok=True)
            for name, file in self._files.items():
                Path(file.name).replace(self._folder / name)
        except OSError as error:
            raise self._failure(error) from None
        self._files = {}

    def discard(self) -> None:
        files, self._files = self._files, {}
        for file in files.values():
            with contextlib.suppress(OSError):
                file.close()
            Path(file.name).unlink(missing_ok=True)
        with contextlib.suppress(OSError):
            self._folder.rmdir()
