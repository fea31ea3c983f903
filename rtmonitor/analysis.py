"""One file, at full speed, into a results folder; and the cohort table of many."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .config.load import Layers
from .errors import OutputError, RtmonitorError
from .inputs import Marker
from .monitor import Monitor
from .offline import replay
from .phases import FIGURES
from .report.collector import Collector
from .results import REPORT_NAME, ResultFiles, csv_line, summarise
from .sources import SourceOptions, StoredSource, open_stored

_PHASE_FIELDS = ("label", "stage", "start_s", "end_s", "beats", "corrected_share", "min_hr_bpm", "max_hr_bpm")


@dataclass(frozen=True)
class Job:
    source: str
    folder: Path
    layers: Layers
    options: SourceOptions
    markers: Sequence[Marker] = ()
    report: bool = False


@dataclass(frozen=True)
class Outcome:
    job: Job
    description: str = ""
    summary: dict[str, Any] | None = None
    error: str = ""


def analyse(
    job: Job, source: StoredSource, on_progress: Callable[[float], None] = lambda _: None
) -> dict[str, Any]:
    monitor = Monitor(job.layers.config(recorded=source.recorded_settings))
    files, collector = ResultFiles(job.folder, monitor.columns), Collector()
    try:
        for fed, events in replay(source, monitor, job.markers):
            files.add(events)
            if job.report:
                collector.add(fed, events)
            on_progress(monitor.time_s)
        summary = summarise(source.info.name, source.info, monitor)
        files.complete(summary)
    except BaseException:
        files.discard()
        raise
    if job.report:
        from .report.bedside import write_report

        write_report(job.folder / REPORT_NAME, summary, collector)
    else:  # An earlier run's would not match these results.
        (job.folder / REPORT_NAME).unlink(missing_ok=True)
    return summary


def attempt(job: Job) -> Outcome:
    """For a cohort: whatever is wrong with one file, the others go on."""
    try:
        source = open_stored(job.source, job.options)
        summary = analyse(job, source)
    except RtmonitorError as error:
        return Outcome(job, error=str(error))
    except Exception as error:
        return Outcome(job, error=f"{job.source}: unexpected {type(error).__name__}: {error}")
    return Outcome(job, source.info.describe(), summary)


def write_cohort(path: Path, outcomes: Sequence[Outcome]) -> None:
    """A row for each file and phase. A file that failed has one row, with its error."""
    figures = [*FIGURES, *(f"change_{name}" for name in FIGURES)]
    lines = [csv_line(["file", "folder", "error", "phase", *_PHASE_FIELDS[1:], *figures])]
    for outcome in outcomes:
        if outcome.summary is None:
            lines.append(
                csv_line([outcome.job.source, "", outcome.error, *[""] * (len(_PHASE_FIELDS) + len(figures))])
            )
        for phase in outcome.summary["phases"] if outcome.summary else ():
            cells = [
                *(phase[key] for key in _PHASE_FIELDS),
                *phase["mean"].values(),
                *phase["change"].values(),
            ]
            rounded = [round(cell, 6) if isinstance(cell, float) else cell for cell in cells]
            lines.append(csv_line([outcome.job.source, outcome.job.folder.name, "", *rounded]))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(b"".join(lines))
    except OSError as error:
        raise OutputError(f"cannot write {path}: {error.strerror}") from None
