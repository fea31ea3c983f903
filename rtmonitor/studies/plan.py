"""From a sheet to the cohort's own jobs, and from their outcome to the study. Commands and Python share it."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from ..base.errors import ConfigError, InputError
from ..base.text import listed
from ..config.load import Layers
from ..outputs.kept_edits import EDITS_NAME, edits_in, same_edits
from ..outputs.parquet_beats import check_beats_table
from ..runtime.analysis import Job
from ..runtime.pools import Pool
from ..runtime.receipts import with_edits
from ..sources.kinds import SourceOptions
from .folder_choice import choose_folders
from .measures import check_measures
from .named_rows import quoted
from .nights.diary import read_diary
from .sheet import Recording, read_sheet
from .sheet_checks import checked
from .sheet_files import is_file_source, place_of
from .stored import load_study, recording_in
from .study import OWN_NAMES, DiaryNight, Entry, Study
from .survey import Choice, survey


@dataclass(frozen=True)
class Asked:
    """The options of the command. A row's own cells go before them."""

    sheet: Path
    out: Path
    layers: Layers
    options: SourceOptions
    diary: Path | None = None
    report: bool = False
    resume: bool = False


def _refuse_overwriting(out: Path, inputs: Iterator[str | Path | None]) -> None:
    """An input may have the name of an output: a sheet may well be called study.csv, and a diary nights.csv."""
    written = {place_of(str(out / name)).casefold() for name in OWN_NAMES}
    for path in inputs:
        if path and place_of(str(path)).casefold() in written:
            raise ConfigError(f"the study would write over {path}; rename that, or choose another --out")


def _inputs(asked: Asked, recordings: Sequence[Recording]) -> Iterator[str | Path | None]:
    yield from (asked.sheet, asked.diary)
    for each in recordings:
        yield from (each.source, each.markers_path, each.edits_path, *each.further)


def _edits_sha256(recording: Recording) -> str:
    return "" if recording.edits is None else str(with_edits({}, recording.edits)["edits_sha256"])


class Plan:
    """Making one checks the sheet, the diary and the settings, and writes nothing."""

    def __init__(self, asked: Asked) -> None:
        self._asked, config = asked, asked.layers.config()
        check_measures(config)
        check_beats_table(config)
        _refuse_overwriting(asked.out, _inputs(asked, ()))
        others = [*filter(None, (asked.diary, asked.layers.path)), *(asked.out / name for name in OWN_NAMES)]
        sheet = checked(read_sheet(asked.sheet, asked.out, others), asked.sheet)
        _refuse_overwriting(asked.out, _inputs(asked, sheet.recordings))
        self.warnings, self.recordings = sheet.warnings, sheet.recordings
        self._diary = self._read_diary(asked.diary) if asked.diary else []
        self._folders = choose_folders(self.recordings, asked.out, OWN_NAMES)
        self._reviewed_since = set(self._folders_reviewed_since())
        self._steady = {
            "steady.settle_s": config.steady.settle_s,
            "steady.stretch_s": config.steady.stretch_s,
        }
        self.work = self._jobs()

    def _read_diary(self, path: Path) -> list[DiaryNight]:
        diary = read_diary(path, self.warnings.append)
        subjects = {each.subject.casefold() for each in self.recordings}
        unknown_subjects: dict[str, int] = {}
        for night in diary:
            if night.subject.casefold() not in subjects:
                unknown_subjects.setdefault(night.subject, night.row)
        if names := [f"{quoted(subject)} (row {row})" for subject, row in unknown_subjects.items()]:
            self.warnings.append(f"{path.name}: subjects that the sheet lacks are not used: {listed(names)}")
        return [night for night in diary if night.subject.casefold() in subjects]

    def _folders_reviewed_since(self) -> Iterator[str]:
        """The folders whose edits came from the sheet and were then changed in a review.

        The review's edits stand until the sheet's file of edits changes.
        """
        with suppress(InputError):
            taken = {e.folder: e.edits_sha256 for e in load_study(self._asked.out).entries if e.edits_sha256}
            for recording, name in zip(self.recordings, self._folders, strict=True):
                folder = self._asked.out / name
                is_taken = taken.get(name) == _edits_sha256(recording) and (folder / EDITS_NAME).is_file()
                if is_taken and not same_edits(edits_in(folder), recording.edits or ()):
                    self.warnings.append(
                        f"row {recording.row}: {folder / EDITS_NAME} has been changed since it was taken from "
                        f"{recording.edits_path}, and is followed in its place"
                    )
                    yield name

    def _jobs(self) -> list[Job]:
        asked = self._asked

        @cache
        def settings(protocol: str | None, age_years: float | None) -> tuple[Layers, SourceOptions]:
            own = {"protocol.name": protocol, "protocol.age_years": age_years}
            overrides = {**asked.layers.overrides, **self._steady, **{k: v for k, v in own.items() if v}}
            # Recordings are to be analysed alike, so any config.toml goes before the settings that they store.
            layers = replace(asked.layers, path_was_given=True, overrides=overrides)
            return layers, replace(asked.options, config=layers.config())

        def job(recording: Recording, name: str) -> Job:
            layers, options = settings(recording.protocol, recording.age_years)
            return Job(
                recording.source,
                asked.out / name,
                layers,
                replace(options, channel=recording.channel) if recording.channel else options,
                markers=recording.markers,
                report=asked.report,
                edits=None if name in self._reviewed_since else recording.edits,
                markers_path=recording.markers_path,
                resume=asked.resume,
                further=recording.further,
                subject=recording.subject,
                clock_start=recording.start,
            )

        return list(map(job, self.recordings, self._folders))

    def choose_stretch(self, pool: Pool, on_progress: Callable[[int], None] = lambda _: None) -> Choice:
        """Chooses the length of the steady stretches, unless the settings give one, and puts it into `work`."""
        if stretch_s := self._steady["steady.stretch_s"]:
            return Choice(stretch_s, "")
        choice = survey(self.work, [each.condition for each in self.recordings], pool, on_progress)
        self._steady["steady.stretch_s"] = choice.stretch_s
        self.work = self._jobs()
        return choice

    def _entry(self, recording: Recording, name: str, error: str) -> Entry:
        file = recording.source
        with suppress(ValueError):  # It is on another drive.
            if is_file_source(file):
                file = Path(os.path.relpath(file, self._asked.sheet.parent)).as_posix()
        return Entry(
            recording.row,
            f"{file} ({recording.channel})" if recording.channel else file,
            recording.subject,
            recording.group,
            recording.condition,
            recording.age_years,
            name,
            error,
            recording=recording_in(self._asked.out / name),
            edits_sha256="" if error and name not in self._reviewed_since else _edits_sha256(recording),
        )

    def study(self, errors: Mapping[int, str]) -> Study:
        """The study, once `work` has run. `errors` has the error of each failed job, by its index in `work`."""
        entries = [
            self._entry(recording, name, errors.get(index, ""))
            for index, (recording, name) in enumerate(zip(self.recordings, self._folders, strict=True))
        ]
        config = self._asked.layers.config().changed(self._steady)
        return Study(self._asked.out, self._asked.sheet.name, entries, config, self._diary, self.warnings)
