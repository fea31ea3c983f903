"""Choosing an export's format and files, and running it."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...base.edits import Edit
from ...base.errors import ConfigError, InputError
from ...config.settings import Config
from ...sources.kinds import StoredSource
from ..safe_files import Drafts, explaining, refuse_existing
from . import edf, text, wfdb
from .survey import Survey, take_survey


@dataclass(frozen=True)
class Format:
    suffixes: tuple[str, ...]
    """Of each file that it may write, the main one first."""
    write: Callable[[StoredSource, Survey, Path, Drafts], list[str]]


FORMATS = {
    "edf": Format((".edf",), edf.write_edf),
    "wfdb": Format(wfdb.SUFFIXES, wfdb.write_wfdb),
    "kubios": Format((".txt",), text.write_kubios),
    "csv": Format(text.CSV_SUFFIXES, text.write_csv),
}


def choose_target(stem: str, kind: str | None, format_name: str | None, out: str | None) -> tuple[str, Path]:
    """The format and the main file. `out` is that file if it has an extension, and a folder otherwise."""
    path = Path(out or ".")
    is_folder = not path.suffix or path.is_dir() or (out or "").endswith(("/", os.sep))
    by_suffix = {own.suffixes[0]: name for name, own in FORMATS.items()}
    implied = None if is_folder else by_suffix.get(path.suffix.lower())
    if not (is_folder or format_name or implied):
        raise ConfigError(f"no format ends in '{path.suffix}'; use {', '.join(by_suffix)}, or give --format")
    name = format_name or implied or ("kubios" if kind == "rr" else "edf")
    suffix = FORMATS[name].suffixes[0]
    if is_folder:
        path /= (wfdb.record_name(stem) if name == "wfdb" else stem) + suffix
    elif name == "wfdb" and path.suffix != suffix:
        raise ConfigError(f"a WFDB record is named by its header; give --out {path.with_suffix(suffix)}")
    if name == "wfdb":
        wfdb.check_name(path)
    for own in (path, *(path.with_suffix(other) for other in FORMATS[name].suffixes[1:])):
        refuse_existing(own)
    return name, path


def export(
    source: StoredSource,
    config: Config,
    format_name: str,
    path: Path,
    on_time: Callable[[float], None] = lambda _: None,
    edits: Sequence[Edit] = (),
) -> tuple[list[Path], list[str]]:
    """Returns the files written, and what the user should know about them."""
    survey = take_survey(source, config, edits, on_time)
    if not survey.wave and not len(survey.time_s):
        raise InputError(f"{source.info.name} holds neither ECG nor beats, so there is nothing to export")
    with explaining(path, "nothing was exported, so choose another --out"), Drafts(overwrite=False) as drafts:
        remarks = FORMATS[format_name].write(source, survey, path, drafts)
    return list(drafts.files), remarks
