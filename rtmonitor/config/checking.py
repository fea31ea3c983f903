"""Applying users' values to the settings, with errors that name the key and what it takes."""

import functools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypeVar, cast, get_args, get_origin, get_type_hints

import msgspec
from msgspec.inspect import BoolType, FloatType, IntType, LiteralType, Metadata, StrType, UnionType, type_info

from ..base.errors import ConfigError
from .section import Section

S = TypeVar("S", bound=Section)
_KIND_WORDS: dict[type, str] = {
    BoolType: "true or false",
    IntType: "a whole number",
    FloatType: "a number",
    StrType: "text",
}


@dataclass(frozen=True)
class Setting:
    """One setting's type, and what `about` says of it."""

    hint: Any
    meaning: str
    unit: str
    before: Any = None

    @functools.cached_property
    def _kinds(self) -> tuple[Any, ...]:
        kind = cast(Metadata, type_info(self.hint)).type
        return kind.types if isinstance(kind, UnionType) else (kind,)

    @property
    def choices(self) -> list[Any]:
        kind = get_args(self.hint)[0]  # Not from msgspec, which would sort them.
        literals = [member for member in (kind, *get_args(kind)) if get_origin(member) is Literal]
        return [choice for literal in literals for choice in get_args(literal)]

    def takes(self) -> str:
        """The values that it accepts, in words."""
        words = [
            _KIND_WORDS[type(kind)] + (f" from {kind.ge:g} to {kind.le:g}" if hasattr(kind, "ge") else "")
            for kind in self._kinds
            if not isinstance(kind, LiteralType)
        ]
        return " or ".join(words + [f'"{choice}"' for choice in self.choices])

    def convert(self, key: str, given: Any) -> Any:
        value = given.item() if getattr(given, "shape", None) == () else given  # One of numpy's numbers.
        if isinstance(value, str) and get_args(self.hint)[0] is not str:
            value = value.strip().lower()
        try:
            return msgspec.convert(value, self.hint, strict=False)
        except msgspec.ValidationError:
            raise self.refusal(key, given) from None

    def refusal(self, key: str, given: Any) -> ConfigError:
        return ConfigError(f"{key} = {given!r} is not valid; it takes {self.takes()}")


@functools.cache
def _declared(section: type) -> dict[str, Setting]:
    hints = get_type_hints(section, include_extras=True).items()
    metas = {name: (hint, get_args(hint)[1]) for name, hint in hints if get_origin(hint) is Annotated}
    return {name: Setting(hint, meta.description, **meta.extra) for name, (hint, meta) in metas.items()}


def declared(section: Section) -> dict[str, Setting]:
    kind: type = type(section)
    return _declared(kind)


def validate(section: Section) -> None:
    """For settings that were made in Python, and so have not been through `Config.changed`."""
    for name, setting in declared(section).items():
        given = getattr(section, name)
        if setting.convert(name, given) != given:  # It will be used as it stands.
            raise setting.refusal(name, given)


def _flatten(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        path = prefix + key.strip().lower()
        if isinstance(value, Mapping):
            yield from _flatten(value, path + ".")
        else:
            yield path, value


def nearest(word: str, words: Iterable[str]) -> str:
    """For a message about a misspelt key."""
    import difflib

    def likeness(candidate: str) -> float:
        whole = difflib.SequenceMatcher(None, word, candidate).ratio()
        last = difflib.SequenceMatcher(None, word.rpartition(".")[2], candidate.rpartition(".")[2]).ratio()
        return whole + last

    return max(words, key=likeness)


def _as_first_released(section: Section, values: Mapping[str, Any]) -> dict[str, Any]:
    """A table that spells out all of version 0.1's keys and no later one is from a recording or a config.toml of
    that version. Its values were chosen without the later keys, so those take their earlier behaviour."""
    later = {
        name: setting.before for name, setting in declared(section).items() if setting.before is not None
    }
    return later if values.keys() == declared(section).keys() - later.keys() else {}


def checked(config: S, settings: Mapping[str, Any]) -> S:
    """A copy of `config` with these settings, which may be nested or have dotted keys."""
    if not settings:
        return config
    known = {
        f"{table}.{name}": setting
        for table in config.__struct_fields__
        for name, setting in declared(getattr(config, table)).items()
    }
    changes: dict[str, dict[str, Any]] = {}
    for key, value in _flatten(settings):
        if key not in known:
            raise ConfigError(f"unknown setting '{key}'; the nearest is '{nearest(key, known)}'")
        table, name = key.split(".")
        changes.setdefault(table, {})[name] = known[key].convert(key, value)
    tables = msgspec.structs.asdict(config)
    for table, values in changes.items():
        values |= _as_first_released(tables[table], values)
        try:
            tables[table] = type(tables[table])(**msgspec.structs.asdict(tables[table]) | values)
        except ValueError as error:
            raise ConfigError(f"in [{table}]: {error}") from None
    return type(config)(**tables)
