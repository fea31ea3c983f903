"""recipe.json: how a folder's results were asked for, so that a review can repeat that exactly."""

import json
import os
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import msgspec

from ..base.errors import InputError
from ..base.inputs import Marker

RECIPE_NAME = "recipe.json"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Recipe:
    """The source and the options of one analysis."""

    source: str
    """Paths are as they were typed, and start from `run_in`."""
    recording: str
    """The name by which a file of edits knows the recording."""
    subject: str
    run_in: str
    from_results: dict[str, str]
    """Each input file's path relative to the results, which still holds when the two have been moved together."""
    channel: str | None
    rate_hz: float | None
    unit: str | None
    further: list[str]
    markers_path: str | None
    markers: list[Marker]
    """In seconds from the start. Their file is not read again."""
    marker_warnings: list[str]
    has_report: bool
    settings: dict[str, Any]
    clock_start: str | None = None
    """That of --start, in ISO 8601."""
    local_zone: str | None = None
    """The time zone of the computer that gave the command."""
    tables: dict[str, str] = field(default_factory=dict)
    """The settings under `[tables]`. A recipe from before they existed has neither them nor a zone."""

    def encode(self) -> bytes:
        """In ASCII, which can spell any file name."""
        return json.dumps({"format": FORMAT_VERSION, **asdict(self)}, indent=1).encode() + b"\n"

    def seen_from(self, folder: Path) -> "Recipe":
        """If the results have been moved to `folder`, each file is looked for as if it had moved with them."""

        def found(text: str) -> str:
            stayed = Path(os.path.realpath(Path(self.run_in, text)))
            moved = Path(os.path.realpath(folder / self.from_results.get(text, stayed)))
            return str(moved) if moved != stayed and leads_to_file(moved) else text

        return replace(
            self,
            source=found(self.source),
            further=[found(text) for text in self.further],
            markers_path=self.markers_path and found(self.markers_path),
        )


def ways_from(folder: Path, run_in: Path, texts: Iterable[str]) -> dict[str, str]:
    """The path from the folder to each file. A file on another Windows drive has none, and is left out."""
    start, files = folder.resolve(), {text: Path(os.path.realpath(run_in / text)) for text in texts}
    return {
        text: os.path.relpath(path, start)
        for text, path in files.items()
        if path.drive == start.drive and leads_to_file(path)
    }


def leads_to_file(path: Path) -> bool:
    """Whether the path is that of a file, or of a member of an archive, as in `data.zip/rr.txt`."""
    return any(map(os.path.isfile, (path, *path.parents)))


def read_recipe(folder: Path) -> Recipe:
    path = folder / RECIPE_NAME
    try:
        fields = json.loads(path.read_bytes())
        is_newer = fields["format"] > FORMAT_VERSION
        recipe = None if is_newer else msgspec.convert(fields, Recipe)
    except FileNotFoundError:
        raise InputError(
            f"{folder} does not say which recording and options it came from: it is older than `review`, or was "
            "made from an array or by a `run` that was not recorded; run its `analyze` command again. For a day "
            "of `run --daily`, review that day's recording"
        ) from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged ({error}); run its `analyze` command again") from None
    if recipe is None:
        raise InputError(f"{path} is from a newer rtmonitor; upgrade this one")
    return recipe
