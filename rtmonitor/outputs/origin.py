"""Where the recording of some results came from, and how to analyse it again: as a command, and as a recipe."""

import os
import shlex
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

import msgspec

from ..base.edits import Edit
from ..base.errors import InputError
from ..base.inputs import Marker
from ..base.text import printable, safe_name
from ..config.settings import Config, analysis_settings
from ..config.tables import TableSettings
from ..sources.drivers import stem_of
from ..sources.identity import Identity
from ..sources.kinds import SourceOptions, StoredSource
from .kept_edits import EDITS_NAME
from .recipe import Recipe, read_recipe, ways_from


@dataclass(frozen=True)
class Origin:
    """How an analysis or a run was asked for. The report's command and recipe.json are made from it."""

    source: str | None = None
    """As the command line takes it. An array, or a live test that was not recorded, has none."""
    opened: StoredSource | None = None
    out: Path = Path("results")
    options: SourceOptions = field(default_factory=SourceOptions)
    markers_path: Path | None = None
    is_this_run: bool = False
    """The source is this run's own recording, which holds its markers and settings."""
    further: Sequence[str] = ()
    name: str | None = None
    """The name of the results' folder in `out`. None if no analysis could make those results again."""
    markers: Sequence[Marker] = ()
    marker_warnings: Sequence[str] = ()
    given_edits: Sequence[Edit] | None = None
    """The edits of --edits, if that was given. Otherwise the folder's own apply."""
    start: Path = Path()
    """Where relative paths start."""
    subject: str | None = None
    """In place of the source's own name."""
    clock_start: date | None = None
    is_live: bool = False
    """A live run's results cannot be made again by the same command, so earlier ones are kept beside them."""

    @cached_property
    def identity(self) -> Identity | None:
        """For this run's own recording, ask only at its end."""
        if not (self.is_this_run and self.source):
            return self.opened.identity if self.opened else None
        from ..recording.reader import RecordedSource  # An analysis starts sooner without SQLite.

        try:
            return RecordedSource(Path(self.source)).identity
        except InputError:  # The disk was full. The results are then all that there is.
            return None

    @cached_property
    def recording(self) -> str | None:
        """The recording's name in a file of edits. It keeps that of its earlier results, even if it has grown."""
        if not self.identity:
            return None
        if self.name:
            with suppress(InputError):
                earlier = read_recipe(self.start / self.out / self.name).recording
                if self.identity.has_name(earlier):
                    return earlier
        with suppress(InputError):  # Its file may have gone, which must not cost the results.
            return self.identity.name()
        return None

    def recipe(
        self, subject: str, settings: dict[str, Any], has_report: bool, tables: TableSettings | None = None
    ) -> Recipe | None:
        if not (self.source and self.recording and self.name):
            return None
        run_in, markers_path = self.start.resolve(), str(self.markers_path) if self.markers_path else None
        files = filter(None, (self.source, markers_path, *self.further))
        return Recipe(
            source=self.source,
            recording=self.recording,
            subject=subject,
            run_in=str(run_in),
            from_results=ways_from(self.start / self.out / self.name, run_in, files),
            channel=self.options.channel,
            rate_hz=self.options.rate_hz,
            unit=self.options.unit,
            further=list(self.further),
            markers_path=markers_path,
            markers=list(self.markers),
            marker_warnings=list(self.marker_warnings),
            has_report=has_report,
            settings=settings,
            clock_start=self.clock_start.isoformat() if self.clock_start else None,
            local_zone=self.options.local_zone,
            tables=msgspec.structs.asdict(tables or self.options.config.tables),
        )

    def command(self, settings: Mapping[str, Any]) -> str | None:
        """The `analyze` command that repeats these results with a file of edits.

        Its settings come from the results, never from the user's options, which may hold a password.
        """
        if self.source is None:
            return None
        source = f"./{self.source}" if self.source.startswith("-") else self.source
        words = ["rtmonitor", "analyze", source, "--edits", EDITS_NAME, "--report"]
        tables, own_name = self.options.config.tables, self.opened and self.opened.info.analysed_subject
        named = {
            "--out": self.out,
            "--name": None if self.name == safe_name(stem_of(self.source)) else self.name,
            "--markers": self.markers_path,
            "--channel": self.options.channel,
            "--rate": self.options.rate_hz,
            "--unit": self.options.unit,
            "--subject": None if self.subject == own_name else self.subject,
            "--start": self.clock_start and self.clock_start.isoformat(),
            "--time-zone": tables.time_zone or None,
            "--beats": None if tables.beats == TableSettings().beats else tables.beats,
        }
        words += [word for flag, value in named.items() if value is not None for word in (flag, str(value))]
        words += [word for text in self.further for word in ("--with", text)]
        words = [printable(word) for word in words]
        if not self.is_this_run:  # An empty --config keeps out whatever config.toml lies there by then.
            words += ["--config", os.devnull, *self._changed(settings)]
        return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)

    def _changed(self, settings: Mapping[str, Any]) -> Iterator[str]:
        usual = analysis_settings(Config().changed((self.opened and self.opened.recorded_settings) or {}))
        for table, values in settings.items():
            for key, value in values.items():
                if value != usual[table][key]:
                    yield from ("--set", f"{table}.{key}={value}")
