"""From the files and folders that were given to a job for each recording."""

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..base.errors import InputError
from ..outputs.cohort_table import COHORT_NAME
from ..sources.drivers import find_driver
from ..sources.markers import read_written_markers
from .analysis import Job
from .own_files import STEM, further_for, name_choices, refuse_shared, table_for


def expand(file: str, out: Path) -> list[str]:
    """A folder's recordings, less those among the results; anything else as it is."""
    if not file or not Path(file).is_dir():
        return [file]
    found: list[Path] = find_driver(file)[0].list_recordings(Path(file))
    if out.resolve() != Path(file).resolve() and out.resolve().is_relative_to(Path(file).resolve()):
        found = [path for path in found if not path.resolve().is_relative_to(out.resolve())]
    if not found:
        raise InputError(f"{file} holds no recordings")
    return [str(path) for path in found]


def folder_names(sources: Sequence[str]) -> list[str]:
    """The stem; where stems clash, with the parent folder or the suffix, and failing that a number."""
    choices = [name_choices(source) for source in sources]
    # Compared without case, as the disks of Windows and macOS do.
    uses = Counter(name.lower() for names in choices for name in set(names))
    uses[COHORT_NAME] += 2
    chosen = []
    for names in choices:
        numbered = (name for n in itertools.count(1) if not uses[(name := f"{names[0]}-{n}").lower()])
        chosen.append(next((name for name in names if uses[name.lower()] == 1), None) or next(numbered))
        uses[chosen[-1].lower()] += 1
    return chosen


def _with_own_further(job: Job, given: Sequence[str]) -> Job:
    try:
        return replace(job, further=further_for(given, job.source, job.folder.name))
    except InputError as error:
        return replace(job, problem=str(error))


def _with_further(work: Sequence[Job], given: Sequence[str]) -> list[Job]:
    """The jobs with the sources of --with. A file that joins one of the recordings is not itself one of them."""
    refuse_shared(given, len(work))
    work = [_with_own_further(job, given) for job in work]
    joined = {Path(text).resolve() for job in work for text in job.further}
    return [job for job in work if Path(job.source).resolve() not in joined] or work


def _with_own_table(job: Job, pattern: Path) -> Job:
    path = None
    try:
        path = table_for(pattern, job.source, job.folder.name)
        return replace(job, markers=read_written_markers(path), markers_path=path)
    except InputError as error:
        return replace(job, problem=str(error), markers_path=path)


def _with_marker_tables(work: Sequence[Job], given: Path | None) -> list[Job]:
    """The jobs with the markers of --markers. A table that lies among the recordings is not one of them."""
    if given is None:
        return list(work)
    if STEM in str(given):
        work = [_with_own_table(job, given) for job in work]
    else:
        markers = read_written_markers(given)
        work = [replace(job, markers=markers, markers_path=given) for job in work]
    tables = {job.markers_path.resolve() for job in work if job.markers_path}
    return [job for job in work if Path(job.source).resolve() not in tables] or list(work)


def jobs_for(
    asked: Job, sources: Sequence[str], names: Sequence[str], further: Sequence[str], markers: Path | None
) -> list[Job]:
    """Each is `asked` with its own source, further sources and markers, and a folder inside that of `asked`."""
    work = [
        replace(asked, source=text, folder=asked.folder / name)
        for text, name in zip(sources, names, strict=True)
    ]
    return _with_marker_tables(_with_further(work, further), markers)
