"""`rtmonitor.analyze`: the `analyze` command as a function."""

import math
import numbers
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from ..base.errors import ConfigError, InputError
from ..base.inputs import Marker
from ..config.load import Layers, load_layers
from ..config.settings import Config, results_settings
from ..monitor.pipeline import Monitor
from ..outputs.cohort_table import COHORT_NAME, STUDY_NAME, follow_edits
from ..outputs.parquet_beats import check_beats_table
from ..outputs.results import FileOutput
from ..sources.edits import edits_for
from ..sources.in_memory import ArraySource
from ..sources.kinds import SourceOptions, StoredSource
from ..sources.marker_times import GivenMarkers
from ..sources.markers import written_marker
from ..sources.written_times import Stamp, WrittenMarker
from .analysis import Job, analyse, edits_note, files_of, warnings_of
from .cohort import Outcome, failure_text, tally
from .jobs import expand, folder_names, jobs_for
from .missing_pressure import WARNINGS
from .own_files import sharing_warnings, start_for
from .python_results import Analysis, Cohort, Keeper

AnyPath = str | os.PathLike[str]
MarkerTime = float | str | datetime | time | timedelta
Markers = AnyPath | Iterable[Marker | tuple[MarkerTime, str]]


def analyze(
    source: AnyPath | ArrayLike,
    *,
    rate_hz: float | None = None,
    unit: str | None = None,
    channel: str | int | None = None,
    protocol: str | None = None,
    age: float | None = None,
    markers: Markers | None = None,
    edits: AnyPath | None = None,
    config: AnyPath | Config | None = None,
    settings: Mapping[str, Any] | None = None,
    out: AnyPath | None = None,
    report: bool = False,
    with_: AnyPath | Iterable[AnyPath] | None = None,
    marker_times: str | None = None,
    operator: str | None = None,
    subject: str | None = None,
    start: str | date | None = None,
    time_zone: str | None = None,
    beats: str | None = None,
) -> Analysis | Cohort:
    """Run a recording through the monitor, as `rtmonitor analyze` does.

    `source` is a path or a simulation as the command takes it, an array of intervals in ms (or in `unit`), or an
    array of ECG with `rate_hz`. The other arguments are the command's options; `settings` stands for --set,
    `with_` is one further source or several, and `markers` may also be (time, label) pairs. Files are written
    only if `out` is given. A folder gives a `Cohort`, and anything else an `Analysis`.

    >>> analyze([800, 812, 795]).beats["time_s"].tolist()
    [0.8, 1.612, 2.407]
    """
    if report and out is None:
        raise ConfigError("a report needs a folder to go into; give out too")
    named = {"protocol.name": protocol, "protocol.age_years": age, "protocol.marker_times": marker_times}
    named |= {"protocol.operator": operator, "tables.time_zone": time_zone, "tables.beats": beats}
    layers = layers_of(config, settings, named)
    options = SourceOptions(None if channel is None else str(channel), rate_hz, unit, layers.config())
    listed, further, results = _markers(markers), _further(with_), Path(out or "")
    if out is not None:
        check_beats_table(options.config)
        if os.path.isfile(results / STUDY_NAME):
            remedy = "run it again, with resume=True"
            warnings.warn(
                f"{results} holds a study, whose tables do not follow these results; {remedy}", stacklevel=2
            )

    edits_path = None if edits is None else Path(edits).expanduser()
    markers_path = Path(markers).expanduser() if isinstance(markers, str | os.PathLike) else None

    def jobs(sources: Sequence[str], names: Sequence[str]) -> list[Job]:
        asked = Job(
            "",
            results,
            layers,
            options,
            listed,
            report,
            # Without a results folder, none must be searched for edits.
            edits=edits_for(len(sources), edits_path) if edits_path or out is None else None,
            subject=None if subject is None else str(subject),
            clock_start=start_for(len(sources), start),
        )
        return jobs_for(asked, sources, names, further, markers_path)

    if not isinstance(source, str | os.PathLike):
        (alone,) = jobs(["array"], ["array"])
        return _analysis(alone, alone.joined(ArraySource(source, options)), out is not None)
    text = os.path.expanduser(source)
    files = expand(text, results if out is not None else Path(text))
    work = jobs(files, folder_names(files))
    for warning in sharing_warnings("the list" if listed else each.markers_path for each in work):
        warnings.warn(warning, stacklevel=2)
    if files == [text]:
        return _analysis(work[0], work[0].open(), out is not None)
    return _cohort(work, None if out is None else results / COHORT_NAME)


def layers_of(
    config: AnyPath | Config | None, settings: Mapping[str, Any] | None, named: Mapping[str, Any]
) -> Layers:
    """`named` has the settings that have arguments of their own, with None for those that were not given."""
    overrides = {**(settings or {}), **{name: value for name, value in named.items() if value is not None}}
    if isinstance(config, Config):
        return Layers(None, True, results_settings(config), overrides)
    if not isinstance(config, str | os.PathLike | None):
        raise ConfigError(
            "config is a path or a Config; give single values as settings={'alarms.pause_s': 2.5}"
        )
    return replace(load_layers(None if config is None else Path(config).expanduser()), overrides=overrides)


def _further(given: AnyPath | Iterable[AnyPath] | None) -> list[str]:
    try:
        listed = [given] if isinstance(given, str | os.PathLike) else [] if given is None else given
        return [os.path.expanduser(text) for text in listed]
    except TypeError:
        raise InputError("with_ is the path of a further source, or a list of them") from None


def _written(when: MarkerTime, label: str, is_note: bool = False) -> WrittenMarker:
    if isinstance(when, datetime | time):
        stamp = Stamp.of(when) if isinstance(when, datetime) else Stamp(when)
        return WrittenMarker(label, is_note, math.nan, stamp, f"'{when}'")
    seconds = when.total_seconds() if isinstance(when, timedelta) else when
    marker = written_marker(str(when), "", float(seconds) if isinstance(seconds, numbers.Real) else None)
    return replace(marker, label=label, is_note=is_note)


def _markers(markers: Markers | None) -> GivenMarkers:
    """Those that are listed, and not in a file."""
    given = () if markers is None or isinstance(markers, str | os.PathLike) else markers
    try:
        listed = [marker if isinstance(marker, Marker) else _written(*marker) for marker in given]
        if all(isinstance(marker.label, str) for marker in listed):
            return listed
    except (TypeError, InputError):
        pass
    raise InputError('markers is a CSV file, or pairs of a time and a label: [(300, "tilt")]')


def _analysis(job: Job, source: StoredSource, writes_files: bool, is_in_cohort: bool = False) -> Analysis:
    kept: list[Keeper] = []

    def outputs_of(job: Job, source: StoredSource, monitor: Monitor) -> list[FileOutput]:
        kept.append(Keeper(monitor))
        return [*(files_of(job, source, monitor) if writes_files else ()), *kept]

    results = analyse(job, source, outputs_of=outputs_of)
    for warning in warnings_of(results, without=WARNINGS if is_in_cohort else ()):
        warnings.warn(f"{job.source}: {warning}", stacklevel=3 + is_in_cohort)
    if job.edits is None and (note := edits_note(results, job.folder)):
        warnings.warn(f"{job.source}: {note}", stacklevel=3 + is_in_cohort)
    if writes_files and not is_in_cohort:
        follow_edits(job.folder.parent, [job.folder])
    return Analysis(results, kept[0])


def _cohort(work: Sequence[Job], table: Path | None) -> Cohort:
    analyses, done = {}, []
    for index, job in enumerate(work):
        try:
            analysis = _analysis(job, job.open(), table is not None, is_in_cohort=True)
            analyses[job.folder.name] = analysis
            done.append(Outcome(index, job, analysis._results))
        except Warning:  # The caller has asked for warnings to be errors.
            raise
        except Exception as error:
            done.append(Outcome(index, job, error=failure_text(job, error)))
            warnings.warn(done[-1].error, stacklevel=3)
    counted = tally(work, done, table)
    for warning in counted.warnings:
        warnings.warn(warning, stacklevel=3)
    if not analyses:
        raise InputError(f"none of the {len(work)} files could be analysed; the first: {done[0].error}")
    return Cohort(analyses, {work[index].folder.name: error for index, error in counted.errors.items()})
