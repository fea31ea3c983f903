"""Reading config.toml and --set, and laying them over the defaults."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import msgspec

from ..base.errors import ConfigError
from ..base.text_files import read_text
from .checking import nearest
from .code_pages import REMEDY, assumed_characters, check_values
from .settings import Config

DEFAULT_PATH = Path("config.toml")


class SubjectEntry(msgspec.Struct, frozen=True):
    """One [[subjects]] table. Its own sub-tables change settings for this subject alone."""

    source: str
    name: str | None = None
    channel: str | int | None = None
    rate_hz: float | None = None
    unit: str | None = None
    markers: str | None = None
    record: str | None = None
    settings: dict[str, Any] = {}
    with_: str | tuple[str, ...] = msgspec.field(default=(), name="with")

    @property
    def further(self) -> tuple[str, ...]:
        return (self.with_,) if isinstance(self.with_, str) else self.with_


@dataclass(frozen=True)
class Layers:
    """The user's settings, kept apart so that a subject's or a recording's own can go between them."""

    path: Path | None = None
    path_was_given: bool = False
    tables: Mapping[str, Any] = field(default_factory=dict)
    overrides: Mapping[str, Any] = field(default_factory=dict)
    subjects: Sequence[SubjectEntry] = ()

    def config(
        self, subject: Mapping[str, Any] | None = None, recorded: Mapping[str, Any] | None = None
    ) -> Config:
        """Each overrides those before it: the defaults, the file, the subject's entry, and --set.

        A recording's settings override a file that was merely found in the current folder, so that a replay equals
        the live run. A file that --config names overrides them.
        """
        config = Config().changed(recorded or {})
        try:
            config = config.changed(self.tables)
            if recorded and not self.path_was_given:
                config = config.changed(recorded)
            config = config.changed(subject or {})
        except ConfigError as error:
            raise ConfigError(f"{self.path}: {error}") from None
        return config.changed(self.overrides)


def _parse_override(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals:
        raise ConfigError(f"--set takes KEY=VALUE, such as alarms.pause_s=2.5, not '{text}'")
    value = value.strip()
    is_quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "\"'"
    return key, value[1:-1] if is_quoted else value


def _parse_toml(path: Path) -> dict[str, Any]:
    import tomllib  # Without a settings file, a command starts sooner.

    text = read_text(path).replace("\N{NO-BREAK SPACE}", " ")  # As pasted from a web page.
    assumed = assumed_characters(path, text)
    try:
        tables = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        message = f"{path} is not valid TOML: {error}"
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else ""
        if re.search(r"=\s*-?\d+,\d", line):
            message += "; write decimals with a point"
        elif re.search(r"=\s*[^\s\d\"'\[{+-]", line):
            message += '; text needs straight "quotes", and true and false are in lower case'
        if not assumed.isdisjoint(line):
            message += f"; the line is not UTF-8, so {REMEDY}"
        raise ConfigError(message) from None
    check_values(path, tables, assumed)
    return tables


def _subject_entry(table: Any, path: Path) -> SubjectEntry:
    if not isinstance(table, dict):
        raise ConfigError(f"{path}: write each subject as a [[subjects]] table")
    own_keys = [key for key in SubjectEntry.__struct_encode_fields__ if key != "settings"]
    own = {key.lower(): value for key, value in table.items() if not isinstance(value, dict)}
    if unknown := own.keys() - own_keys:
        key = min(unknown)
        raise ConfigError(
            f"{path}: unknown key '{key}' in [[subjects]]; the nearest is '{nearest(key, own_keys)}'"
        )
    settings = {key: value for key, value in table.items() if isinstance(value, dict)}
    try:
        return msgspec.convert(own | {"settings": settings}, SubjectEntry)
    except msgspec.ValidationError as error:
        raise ConfigError(f"{path}: in [[subjects]]: {error}") from None


def load_layers(path: Path | None, overrides: Sequence[str] = ()) -> Layers:
    found = path or (DEFAULT_PATH if DEFAULT_PATH.is_file() else None)
    tables = _parse_toml(found) if found else {}
    entries = []
    for key in [key for key in tables if key.lower() == "subjects"]:
        listed = tables.pop(key)
        entries += listed if isinstance(listed, list) else [listed]
    subjects = [_subject_entry(table, found or DEFAULT_PATH) for table in entries]
    layers = Layers(found, path is not None, tables, dict(map(_parse_override, overrides)), subjects)
    for settings in [None, *(subject.settings for subject in subjects)]:
        layers.config(settings)  # So that a bad value is refused now.
    return layers


def load_config(path: Path | None, overrides: Sequence[str] = ()) -> Config:
    return load_layers(path, overrides).config()
