"""From the cells of a sheet to the files that they name. Paths start at the sheet."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ..base.errors import InputError
from ..base.text import listed
from ..outputs.recipe import leads_to_file
from ..recording.reader import RecordedSource
from ..runtime.jobs import expand
from ..runtime.own_files import STEM, table_for
from ..sources.drivers import drivers, open_stored, stem_of
from ..sources.kinds import SourceOptions


def is_file_source(text: str) -> bool:
    """False for a source with a scheme, such as a simulation."""
    scheme, colon, _ = text.partition(":")
    return not (colon and scheme.lower() in drivers().names)


def place_of(source: str) -> str:
    """The same for every way of naming one file."""
    return os.path.normcase(os.path.realpath(source)) if is_file_source(source) else source


def fits(path: Path, pattern: Path) -> bool:
    """Whether a path fits a pattern whose file name may have stars."""
    name_pattern = ".*".join(map(re.escape, pattern.name.split("*")))
    return bool(re.fullmatch(name_pattern, path.name)) and path.parent == pattern.parent


def stored_subject(path: Path) -> str:
    """The subject that an .rtm recording names. Empty for any other file."""
    with suppress(InputError):
        return RecordedSource(path).info.name if path.suffix == ".rtm" else ""
    return ""


class SheetFiles:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._listings: dict[Path, dict[str, list[str]]] = {}
        self._recordings: dict[Path, list[Path]] = {}

    def _path(self, cell: str, start: Path) -> Path:
        # Windows copies a path with quotes round it.
        text = os.path.expanduser(cell.strip('"').removeprefix("file:"))
        return start / (text if os.path.lexists(start / text) else text.replace("\\", "/"))

    def _alike(self, path: Path) -> list[str]:
        """The files beside it that differ only in case, or in having a suffix."""
        if path.parent not in self._listings:
            listing = self._listings[path.parent] = {}
            with suppress(OSError):
                for name in sorted(os.listdir(path.parent)):
                    for key in {name.casefold(), Path(name).stem.casefold()}:
                        listing.setdefault(key, []).append(name)
        return self._listings[path.parent].get(path.name.casefold(), [])

    def existing(self, cell: str) -> Path:
        path = self._path(cell, self._folder)
        if os.path.exists(path):
            return path
        # It may lie in an archive, whose content is for the analysis to read.
        if leads_to_file(path) and any(parent.suffix.lower() == ".zip" for parent in path.parents):
            return path
        alike = self._alike(path)
        remedy = f"that folder has {listed(alike)}" if alike else "paths start from the sheet's own folder"
        raise InputError(f"there is no {path}; {remedy}")

    def source(self, cell: str, is_further: bool = False) -> str:
        """The source that a cell names, as the command line would take it."""
        if is_file_source(cell.removeprefix("file:")):
            return str(self.existing(cell))
        open_stored(cell, SourceOptions(is_further=is_further))
        return cell

    def matching(self, cell: str, out: Path) -> list[str] | None:
        """The recordings of a folder, or those whose names fit one such as ann-*.rtm. None for any other cell."""
        path = self._path(cell, self._folder)
        if not is_file_source(cell.removeprefix("file:")):
            return None
        if os.path.isdir(path):
            return expand(str(path), out)
        if "*" not in path.name or os.path.exists(path) or not os.path.isdir(path.parent):
            return None
        if path.parent not in self._recordings:
            self._recordings[path.parent] = list(map(Path, expand(str(path.parent), out)))
        return [str(each) for each in self._recordings[path.parent] if fits(each, path)]

    def file_of_recording(self, cell: str, source: str) -> Path:
        """A recording's markers, edits or further source. With {stem}, it is sought beside the recording first."""
        if STEM not in cell:
            return self.existing(cell)
        with suppress(InputError):
            return table_for(self._path(cell, Path(source).parent), source, stem_of(source))
        with suppress(InputError):
            return table_for(self._path(cell, self._folder.absolute()), source, stem_of(source))
        raise InputError(f"there is no {cell.replace(STEM, stem_of(source))} beside {source} or the sheet")

    def parts(self, cell: str) -> list[str]:
        """The sources of a cell that may name several, with semicolons between them."""
        if not cell or os.path.exists(self._path(cell, self._folder)):
            return [cell] * bool(cell)
        return [part.strip() for part in cell.split(";") if part.strip()]

    def companions(self, cells: Iterable[str], sources: Iterable[str]) -> set[str]:
        """The places of the files that these cells give to any of these recordings."""
        places = set()
        for part in (part for cell in cells for part in self.parts(cell)):
            for source in sources if STEM in part else [""]:
                with suppress(InputError):
                    places.add(place_of(str(self.file_of_recording(part, source))))
        return places
