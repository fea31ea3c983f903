"""One folder's analysis, repeated with other edits. The signals are read, and their beats found, only once."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from ..base.edits import Edit
from ..base.errors import InputError, OutputError
from ..base.events import Event
from ..base.inputs import Input
from ..config.load import Layers
from ..monitor.pipeline import Monitor
from ..outputs.cohort_table import follow_edits
from ..outputs.destination import REPORT_NAME, Destination
from ..outputs.origin import Origin
from ..outputs.parquet_beats import check_beats_table
from ..outputs.recipe import Recipe, read_recipe
from ..outputs.report.assembly import make_report, report_page
from ..outputs.report.tape import Tape
from ..outputs.report.waves import Waves
from ..outputs.result_files import ResultFolder
from ..outputs.results import FileOutput, Results
from ..outputs.safe_files import explaining
from ..runtime.analysis import Job, analyse, origin_of, receipt_of, with_placed_markers
from ..runtime.receipts import has_other_input, with_edits, write_receipt
from ..sources.kinds import SourceOptions, StoredSource
from ..sources.remembered import Remembered
from ..sources.wall_time import clock_of, parse_start
from ..sources.zones import computer_zone


def stamps_of(paths: Iterable[Path]) -> list[tuple[int, int, int]]:
    """They change when a file is written or replaced."""
    stamps = []
    for path in paths:
        with suppress(OSError):
            status = path.stat()
            stamps.append((status.st_ino, status.st_mtime_ns, status.st_size))
    return stamps


def job_of(recipe: Recipe, folder: Path) -> Job:
    """The job that repeats the analysis in this folder."""
    layers = Layers(None, True, recipe.settings | {"tables": recipe.tables})
    start, folder = Path(recipe.run_in), folder.resolve()
    zone = recipe.local_zone if recipe.tables else computer_zone()
    return Job(
        recipe.source,
        folder.relative_to(start) if folder.is_relative_to(start) else folder,
        layers,
        SourceOptions(recipe.channel, recipe.rate_hz, recipe.unit, layers.config(), local_zone=zone),
        recipe.markers,
        recipe.has_report,
        markers_path=Path(recipe.markers_path) if recipe.markers_path else None,
        working_folder=start,
        further=recipe.further,
        subject=recipe.subject,
        marker_warnings=recipe.marker_warnings,
        clock_start=parse_start(recipe.clock_start) if recipe.clock_start else None,
    )


def open_recording(recipe: Recipe, folder: Path) -> StoredSource:
    job = job_of(recipe, folder)
    remedy = f"if it has moved, open it with `rtmonitor review FILE --out {folder.parent}`"
    if recipe.further:
        remedy = (
            "if its files have moved, run its `analyze` command with their new paths, which keeps the edits"
        )
    try:
        source = job.open()
    except InputError as error:
        raise InputError(f"the recording of {folder} cannot be read: {error}; {remedy}") from None
    if not (source.identity and source.identity.has_name(recipe.recording)):
        raise InputError(f"{job.located(job.source)} is no longer the recording of {folder}; {remedy}")
    return source


class Trial(FileOutput):
    """An analysis that is held in memory, so that it can be shown even while it cannot be written."""

    name = "review"

    def __init__(self, monitor: Monitor, waves: Waves, origin: Origin) -> None:
        self.monitor, self.origin = monitor, origin
        self.edits = monitor.editing.edits if monitor.editing else ()
        self.events: list[Event] = []
        self._tape = Tape(waves, monitor.columns)

    def add(self, fed: Input | None, events: Sequence[Event]) -> None:
        self.events += events
        self._tape.add(events)

    def complete(self, results: Results) -> None:
        self.results, self.report = results, make_report(results, self._tape, self.origin)


class Reanalysis:
    def __init__(self, folder: Path) -> None:
        self._folder, stored = folder, read_recipe(folder)
        recipe = stored.seen_from(folder)
        source = open_recording(recipe, folder)
        self._input_stamps = stamps_of(source.files)
        self._job = with_placed_markers(job_of(recipe, folder), source)
        check_beats_table(self._job.options.config)
        self._receipt, self._waves = receipt_of(self._job, source), Waves()
        self._source = Remembered(source, self._job.config_for(source), self._waves.add)
        self._origin = origin_of(self._job, self._source)
        self._own_recipes = [stored]
        """The recipe that it found, and the one that it wrote last. Any other means a new analysis."""
        self._summary_stamps = stamps_of([folder / "summary.json"])

    @property
    def is_current(self) -> bool:
        """False once the folder has been analysed with other options, or from files that have changed."""
        is_rewritten = stamps_of([self._folder / "summary.json"]) != self._summary_stamps
        if is_rewritten and stamps_of(self._source.files) != self._input_stamps:
            return False
        return read_recipe(self._folder) in self._own_recipes

    @property
    def has_new_input(self) -> bool:
        """Whether the results on disk came from files that have changed since, such as a recording that grew."""
        return has_other_input(self._folder, self._receipt)

    def attempt(self, edits: Sequence[Edit]) -> Trial:
        """Analyses the recording with these edits, and writes nothing. Raises UnusedEdits if some match nothing."""
        trials: list[Trial] = []

        def outputs_of(_job: Job, _source: StoredSource, monitor: Monitor) -> list[FileOutput]:
            trials.append(Trial(monitor, self._waves, self._origin))
            return [*trials]

        analyse(replace(self._job, edits=edits), self._source.afresh(), outputs_of=outputs_of)
        return trials[0]

    def store(self, trial: Trial) -> None:
        """Replaces the folder's results, and their rows of cohort.csv."""
        try:
            with ExitStack() as stack:
                destination = Destination(self._folder, self._origin, may_divert=False)
                stack.callback(destination.release)
                if not self.is_current:
                    raise OutputError(f"{self._folder} has just been analysed again")
                self._write_results(trial, destination)
            follow_edits(self._folder.parent, [self._folder])
        except OutputError as error:  # Its remedy is for the command line.
            raise OutputError(error.problem) from None

    def _write_results(self, trial: Trial, destination: Destination) -> None:
        subject, clock = trial.results["subject"], clock_of(trial.results["source"])
        files = ResultFolder(destination, trial.monitor, self._job.report, subject, lambda: clock)
        try:
            files.add(None, trial.events)
            if self._job.report:
                with explaining(self._folder):
                    destination.finished.create(self._folder / REPORT_NAME).writelines(
                        report_page(trial.report)
                    )
            files.complete(trial.results)
        finally:
            files.discard()
        if destination.finished.files:
            destination.publish(trial.results["source"])
        self._summary_stamps = stamps_of([self._folder / "summary.json"])
        self._own_recipes[1:] = [read_recipe(self._folder)]
        write_receipt(self._folder, with_edits(self._receipt, trial.edits))
