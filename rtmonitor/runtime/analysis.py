"""One stored source, at full speed, into a results folder."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

from ..base.edits import Edit
from ..base.errors import InputError
from ..base.inputs import Marker
from ..config.load import Layers
from ..config.settings import Config, analysis_settings
from ..monitor.pipeline import Monitor
from ..outputs.destination import REPORT_NAME
from ..outputs.kept_edits import (
    EDITS_NAME,
    edits_in,
    edits_left_in,
    holds_other_review,
    kept_edits,
    same_edits,
)
from ..outputs.origin import Origin
from ..outputs.result_files import file_outputs
from ..outputs.results import FileOutput, Results, summarise
from ..sources.drivers import find_driver, open_stored
from ..sources.edits import read_edits, refuse_foreign
from ..sources.in_memory import ARRAY_FORMAT
from ..sources.joining import join_stored
from ..sources.kinds import SourceOptions, StoredSource
from ..sources.marker_times import GivenMarkers, placed
from ..sources.replay import replay, warn_at_end
from ..sources.wall_time import clock_of, set_clock
from .earlier_edits import moved_with_summer_time
from .missing_pressure import PressureWatch
from .own_files import name_choices
from .receipts import earlier_results, made_from, with_edits, write_receipt


@dataclass(frozen=True, slots=True)
class Job:
    """All that was asked for one recording. It can be pickled, for another process to do."""

    source: str
    folder: Path
    layers: Layers
    options: SourceOptions
    markers: GivenMarkers = ()
    report: bool = False
    edits: Sequence[Edit] | None = None
    """Those of --edits. Without that, the ones that its folder has are followed."""
    markers_path: Path | None = None
    """Where the markers came from, so that the report can show a command that repeats this job."""
    resume: bool = False
    working_folder: Path = Path()
    """Where relative paths start. A cluster's worker has a current folder of its own."""
    further: Sequence[str] = ()
    """The sources of --with."""
    problem: str = ""
    """Why its own table of markers or further file cannot be read. That fails this job, and no other."""
    subject: str | None = None
    """In place of the source's own name."""
    marker_warnings: Sequence[str] = ()
    clock_start: date | None = None
    """In place of the source's own start, as `parse_start` gives it."""

    @property
    def results_folder(self) -> Path:
        return self.working_folder / self.folder

    @property
    def placed_markers(self) -> list[Marker]:
        return [marker for marker in self.markers if isinstance(marker, Marker)]

    def subject_of(self, source: StoredSource) -> str:
        return self.subject or source.info.analysed_subject

    def config_for(self, source: StoredSource) -> Config:
        return self.layers.config(recorded=source.recorded_settings)

    def located(self, text: str) -> str:
        """A source's text, with a relative path made to lead from `working_folder`."""
        is_path = self.working_folder != Path() and find_driver(text)[1] == text and "://" not in text
        return str(self.working_folder / text) if is_path else text

    def joined(self, main: StoredSource) -> StoredSource:
        """The main source with its clock set and the further sources joined to it."""
        if self.problem:
            raise InputError(self.problem)
        set_clock(main.info, self.options.config.tables.time_zone, self.options.local_zone, self.clock_start)
        return join_stored(main, [self.located(text) for text in self.further], self.options)

    def open(self) -> StoredSource:
        return self.joined(open_stored(self.located(self.source), self.options))


def with_placed_markers(job: Job, source: StoredSource) -> Job:
    """The job with its markers in seconds from the start. The source gets the warnings about that."""
    warnings, earlier = source.info.warnings, len(source.info.warnings)
    markers = placed(job.markers, source, job.config_for(source).protocol.marker_times)
    job = replace(job, markers=markers, marker_warnings=[*job.marker_warnings, *warnings[earlier:]])
    for warning in job.marker_warnings:
        source.info.warn(warning)
    return job


def _with_edits_from_elsewhere(job: Job, source: StoredSource) -> Job:
    """Finds edits that the recording's folder lacks.

    Its folder gets another name when a file with the same stem joins the cohort. And its results move into a subfolder
    when another recording's take their place.
    """
    if job.edits is not None:
        return job
    folder = job.results_folder
    if (folder / EDITS_NAME).exists() and not holds_other_review(folder, source.identity):
        return job
    names = name_choices(job.located(job.source))
    siblings = [folder.with_name(name) for name in names] if folder.name in names else []
    if not (path := edits_left_in([*siblings, *folder.glob("earlier-*")], source.identity)):
        return job
    source.info.warn(f"this recording's edits were taken over from {path}; make further ones in {folder}")
    return replace(job, edits=read_edits(path))


def _open_without_zone(job: Job) -> StoredSource:
    config = job.options.config.changed({"tables.time_zone": ""})
    return open_stored(job.located(job.source), replace(job.options, config=config, local_zone=None))


def _prepared(job: Job, source: StoredSource) -> tuple[Job, Sequence[Edit]]:
    """The job with its markers placed, and the edits that it is to follow."""
    job = _with_edits_from_elsewhere(with_placed_markers(job, source), source)
    edits = kept_edits(job.results_folder, source.identity) if job.edits is None else job.edits
    if moved := moved_with_summer_time(edits, source, lambda: _open_without_zone(job)):
        source.info.warn(
            "an earlier rtmonitor took the start of summer time for a gap, so the edits after it were moved "
            f"with their beats; {job.folder / EDITS_NAME} has their new times"
        )
        return replace(job, edits=moved), moved
    return job, edits


def origin_of(job: Job, source: StoredSource) -> Origin:
    """The job must have been through `with_placed_markers`."""
    return Origin(
        None if source.info.format == ARRAY_FORMAT else job.source,
        source,
        job.folder.parent,
        job.options,
        job.markers_path,
        further=job.further,
        name=job.folder.name,
        markers=job.placed_markers,
        marker_warnings=job.marker_warnings,
        given_edits=job.edits,
        start=job.working_folder,
        subject=job.subject,
        clock_start=job.clock_start,
    )


def files_of(job: Job, source: StoredSource, monitor: Monitor) -> list[FileOutput]:
    folder, clock = job.results_folder, clock_of(source.info)
    report = folder / REPORT_NAME if job.report else None
    return file_outputs(
        folder, report, monitor, origin_of(job, source), job.subject_of(source), lambda: clock
    )


def warnings_of(results: Results, without: Sequence[str] = ()) -> list[str]:
    source = results["source"]
    warnings = [warning for warning in source.warnings if warning not in without]
    if source.skipped:
        warnings.append(f"rows skipped as unreadable: {source.skipped}")
    return warnings


def edits_note(results: Results, folder: Path) -> str:
    if not (count := len(results.get("edits", []))):
        return ""
    return f"the results follow {count:,} edit{'s' * (count > 1)}, kept in {folder / EDITS_NAME}"


def analyse(
    job: Job,
    source: StoredSource,
    on_progress: Callable[[float], None] = lambda _: None,
    outputs_of: Callable[[Job, StoredSource, Monitor], list[FileOutput]] = files_of,
) -> Results:
    job, edits = _prepared(job, source)
    return _analyse_prepared(job, edits, source, on_progress, outputs_of)


def _analyse_prepared(
    job: Job,
    edits: Sequence[Edit],
    source: StoredSource,
    on_progress: Callable[[float], None],
    outputs_of: Callable[[Job, StoredSource, Monitor], list[FileOutput]],
) -> Results:
    monitor, markers = Monitor(job.config_for(source), edits=edits), job.placed_markers
    outputs, pressure = outputs_of(job, source, monitor), PressureWatch(monitor.config)
    try:
        for fed, events in replay(source, monitor, markers):
            for output in outputs:
                output.add(fed, events)
            pressure.add(events)
            on_progress(monitor.time_s)
        pressure.warn(source.info)
        warn_at_end(source.info, monitor, markers)
        results = summarise(job.subject_of(source), source.info, monitor)
        for output in outputs:
            output.complete(results)
    except BaseException:
        for output in outputs:
            output.discard()
        raise
    return results


def _bare_name(text: str) -> str:
    """Where a file lies decides no result."""
    return Path(text).name if Path(text).is_file() else text


def _has_edits(folder: Path, edits: Sequence[Edit], source: StoredSource) -> bool:
    refuse_foreign(edits, source.identity)
    return same_edits(edits, edits_in(folder))


def receipt_of(job: Job, source: StoredSource) -> dict[str, Any]:
    """It leaves out the edits. The job must have been through `with_placed_markers`."""
    config = job.config_for(source)
    asked = [
        analysis_settings(config),
        job.options.channel,
        job.options.rate_hz,
        job.options.unit,
        job.subject_of(source),
        (clock := clock_of(source.info)) and clock.fields(),
        config.tables,
    ]
    further = [_bare_name(job.located(text)) for text in job.further]
    return made_from(job.source, source.files, [*asked, job.markers, job.report, *further])


def analyse_unless_done(
    job: Job, source: StoredSource, on_progress: Callable[[float], None] = lambda _: None
) -> tuple[Results, bool]:
    """Also returns whether the results are an earlier run's."""
    job, edits = _prepared(job, source)
    folder, receipt = job.results_folder, with_edits(receipt_of(job, source), edits)
    if job.resume and (results := earlier_results(folder, receipt)) and _has_edits(folder, edits, source):
        return results, True
    results = _analyse_prepared(job, edits, source, on_progress, files_of)
    write_receipt(folder, receipt)
    return results, False
