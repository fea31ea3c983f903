"""The .vhdr file of a BrainVision recording, and the files that it names."""

import re
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from rtmonitor.base.errors import InputError
from rtmonitor.base.text_files import read_text

from ..limits import MAX_HEADER_BYTES

_PARTS = (".vmrk", ".amrk", ".eeg", ".dat", ".seg")
HEADER_SUFFIXES = (".vhdr", ".VHDR", ".ahdr")


def sections(text: str) -> dict[str, dict[str, str]]:
    """Not quite INI: the first line is a title, and the last section is free text."""
    _, *parts = re.split(r"(?m)^\[([\w ]+)\][ \t]*$", text)
    return {
        name.lower(): {key.lower(): value.strip() for key, value in re.findall(r"(?m)^(\w+) *=(.*)", body)}
        for name, body in zip(parts[::2], parts[1::2], strict=True)
    }


@dataclass(frozen=True)
class Header:
    path: Path
    settings: dict[str, str]
    channels: dict[str, str]

    def text(self, key: str, default: str = "") -> str:
        return self.settings.get(key, default).upper()

    def count(self, key: str) -> int:
        if not re.fullmatch(r"[0-9]{1,15}", text := self.text(key) or "0"):
            raise InputError(f"its BrainVision header gives '{text[:40]}' as {key}; copy it again")
        return int(text)

    @property
    def hidden_channels(self) -> int:
        """The data of an .ahdr has one more channel than it lists, after the others."""
        return int(self.path.suffix.lower() == ".ahdr" or self.text("markerfile").endswith(".AMRK"))

    def _file(self, key: str) -> Path | None:
        """Renaming a recording's files leaves the old names in its header, so its own name is tried first."""
        named = PureWindowsPath(self.settings.get(key, "").replace("$b", self.path.stem).replace("\0", ""))
        names = (self.path.stem + named.suffix, named.name) if named.suffix else (named.name,)
        files = (self.path.parent / name for name in names if 0 < len(name.encode(errors="replace")) < 256)
        return next((file for file in files if file.is_file()), None)

    @property
    def data_file(self) -> Path | None:
        return self._file("datafile")

    @property
    def marker_file(self) -> Path | None:
        return self._file("markerfile")


def read_header(path: Path) -> Header:
    found = sections(read_text(path, MAX_HEADER_BYTES)) if path.suffix.lower() not in _PARTS else {}
    if "common infos" not in found:
        raise InputError(
            "its BrainVision header is missing or damaged; put the .vhdr beside it, and name that"
        )
    settings = found["common infos"] | found.get("binary infos", {}) | found.get("ascii infos", {})
    return Header(path, settings, found.get("channel infos", {}))


def header_of(path: Path) -> Path | None:
    """The header beside a file of samples or markers."""
    headers = (path.with_suffix(suffix) for suffix in HEADER_SUFFIXES if path.suffix.lower() in _PARTS)
    return next((header for header in headers if header.is_file()), None)
