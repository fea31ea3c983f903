"""What a results folder was made from, so that `--resume` can tell whether it must be made again."""

import functools
import hashlib
import importlib.util
import itertools
import json
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import msgspec

from ..base.edits import Edit
from ..base.errors import InputError
from ..base.version import VERSION
from ..outputs.destination import RECEIPT_NAME, REPORT_NAME
from ..outputs.recipe import read_recipe
from ..outputs.result_tables import TABLE_NAMES
from ..outputs.results import Results
from ..outputs.safe_files import replace_file
from ..sources.drivers import drivers
from ..sources.kinds import SourceInfo


def _text_sha256(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()


def _file_sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _code_files(folder: str) -> Iterator[str]:
    with os.scandir(folder) as entries:
        for entry in sorted(entries, key=lambda each: each.name):
            if entry.name.endswith((".py", ".npz")):
                yield entry.path
            elif entry.is_dir() and entry.name != "__pycache__":
                yield from _code_files(entry.path)


@functools.cache
def build_id() -> str:
    """The version, and a digest of the code and weights, since these can change under one version number."""
    packages = {"rtmonitor", *(driver.module.partition(".")[0] for driver in drivers())}
    specs = filter(None, map(importlib.util.find_spec, sorted(packages)))
    folders = [folder for spec in specs for folder in spec.submodule_search_locations or ()]
    digest = hashlib.sha256()
    for path in itertools.chain.from_iterable(map(_code_files, folders)):
        with open(path, "rb", buffering=0) as file:
            digest.update(file.read().replace(b"\r", b""))  # Git on Windows may change line endings.
    return f"{VERSION}+{digest.hexdigest()[:12]}"


def made_from(source: str, files: Sequence[Path], asked: object) -> dict[str, Any]:
    """A receipt: all that decides the results, except for the edits. Where the files lie decides nothing."""
    try:
        inputs: dict[str, str] = {}
        for path in dict.fromkeys(files):  # Two from different folders can share a name.
            name = f"{path.name} ({len(inputs) + 1})" if path.name in inputs else path.name
            inputs[name] = _file_sha256(path)
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from None
    settings = _text_sha256(repr(asked))
    return {
        "version": build_id(),
        "input": Path(source).name if inputs else source,
        "input_sha256": inputs,
        "settings_sha256": settings,
    }


def with_edits(receipt: dict[str, Any], edits: Sequence[Edit]) -> dict[str, Any]:
    return receipt | {"edits_sha256": _text_sha256(ascii([edit.row for edit in edits]))}


def _contents(folder: Path) -> dict[str, Any]:
    """Alerts have random ids, so the tables are known by their sizes, which every run gives alike."""
    sizes = {name: (folder / name).stat().st_size for name in TABLE_NAMES if (folder / name).exists()}
    return {
        "summary_sha256": _file_sha256(folder / "summary.json"),
        "table_bytes": sizes,
        "has_report": (folder / REPORT_NAME).is_file(),
    }


def write_receipt(folder: Path, receipt: dict[str, Any]) -> None:
    replace_file(folder / RECEIPT_NAME, json.dumps(receipt | _contents(folder), indent=1).encode() + b"\n")


def has_other_input(folder: Path, receipt: dict[str, Any]) -> bool:
    try:
        digests = json.loads((folder / RECEIPT_NAME).read_bytes())["input_sha256"]
        return set(digests.values()) != set(receipt["input_sha256"].values())
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return False


def earlier_results(folder: Path, receipt: dict[str, Any]) -> Results | None:
    """The folder's results, if they are whole and were made as this receipt says."""
    try:
        read_recipe(folder)  # Results without it could not be reviewed.
        if json.loads((folder / RECEIPT_NAME).read_bytes()) != receipt | _contents(folder):
            return None
        results: Results = json.loads((folder / "summary.json").read_bytes())
        results["source"] = msgspec.convert(results["source"], SourceInfo)
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return results
