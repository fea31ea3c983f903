"""study.json: a study as it lies in its folder, so that its tables can follow results that change later."""

import hashlib
import itertools
import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec

from ..base.errors import InputError, OutputError
from ..config.settings import Config, results_settings
from ..outputs.cohort_table import STUDY_NAME
from ..outputs.folder_lock import FolderLock
from ..outputs.recipe import read_recipe
from ..outputs.safe_files import explaining, replace_file
from .study import OWN_NAMES, DiaryNight, Entry, Study

if TYPE_CHECKING:
    from .writing import StudyTables

FORMAT_VERSION = 1
_AGAIN = "run `rtmonitor study` again, with --resume"


@dataclass(frozen=True)
class _Stored:
    format: int
    sheet_name: str
    entries: list[Entry]
    diary: list[DiaryNight]
    warnings: list[str]
    settings: dict[str, Any]
    results_sha256: str
    """It stands for the results that the tables were made from."""


@contextmanager
def holding(out: Path) -> Iterator[None]:
    """Locks a study's folder, so that no other study or review writes its tables from half-finished results."""
    try:
        lock = FolderLock(out)
    except OutputError as error:  # Its own remedy may name an option that only `run` has.
        raise OutputError(error.problem, "wait for any other run, or choose another --out") from None
    try:
        yield
    finally:
        lock.release()


def _results_sha256(study: Study) -> str:
    """It changes whenever a recording's results are written again."""
    digest = hashlib.sha256()
    for entry in study.entries:
        with suppress(OSError):
            status = (study.out / entry.folder / "summary.json").stat()
            digest.update(f"{status.st_mtime_ns} {status.st_size} ".encode())
    return digest.hexdigest()


def _store(study: Study, results_sha256: str) -> None:
    lists = list(study.entries), list(study.diary), list(study.warnings)
    stored = _Stored(FORMAT_VERSION, study.sheet_name, *lists, results_settings(study.config), results_sha256)
    # In ASCII, which can spell any file name.
    parts = json.JSONEncoder(indent=1).iterencode(msgspec.to_builtins(stored))
    replace_file(study.out / STUDY_NAME, (part.encode() for part in itertools.chain(parts, "\n")))


def _load(out: Path) -> tuple[Study, str]:
    path = out / STUDY_NAME
    try:
        fields = json.loads(path.read_bytes())
        if fields["format"] <= FORMAT_VERSION:
            stored = msgspec.convert(fields, _Stored)
            config = Config().changed(stored.settings)
            study = Study(out, stored.sheet_name, stored.entries, config, stored.diary, stored.warnings)
            return study, stored.results_sha256
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged ({error}); {_AGAIN}") from None
    raise InputError(f"{path} is from a newer rtmonitor; upgrade this one")


def load_study(out: Path) -> Study:
    return _load(out)[0]


def recording_in(folder: Path) -> str:
    """The name by which files of edits know the recording of these results, or nothing."""
    with suppress(InputError):
        return read_recipe(folder).recording
    return ""


def _as_it_is_now(entry: Entry, out: Path) -> Entry:
    """The entry, with an error if `analyze` has since put another recording's results into its folder."""
    if entry.error or recording_in(out / entry.folder) in (entry.recording, ""):
        return entry
    return replace(entry, error=f"{entry.folder} now holds the results of another recording; {_AGAIN}")


def _write_tables(study: Study, entries: list[Entry]) -> "StudyTables":
    from .writing import write_study  # The statistics and the page are slow to import.

    results_sha256 = _results_sha256(study)  # First, so that a change in the meantime is noticed later.
    tables = write_study(replace(study, entries=entries))
    _store(study, results_sha256)
    return tables


def publish(study: Study) -> "StudyTables":
    """Stores a study that has just been analysed, and writes its tables and its page."""
    _store(study, "")
    return _write_tables(study, list(study.entries))


def lags(out: Path) -> bool:
    """Whether any of its results have changed since its tables were made."""
    study, results_sha256 = _load(out)
    return results_sha256 != _results_sha256(study)


def follow_results(out: Path) -> "StudyTables | None":
    """Makes a study's tables again, if they lag."""
    if not lags(out):
        return None
    with holding(out):
        study = load_study(out)
        # Fail now if Excel has a table open. Writing would leave a spare copy of every table at each edit.
        for path in filter(Path.is_file, (out / name for name in OWN_NAMES)):
            with explaining(path, "close it if it is open"):
                path.open("r+b").close()
        return _write_tables(study, [_as_it_is_now(entry, out) for entry in study.entries])
