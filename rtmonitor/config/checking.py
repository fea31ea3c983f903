"""Applying users' values to the settings, with errors that name the key and what it takes."""

import difflib
import functools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

import msgspec

from ..errors import ConfigError
from .section import Section

S = TypeVar("S", bound=Section)
_KIND_WORDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


@dataclass(frozen=True)
class Setting:
    kind: Any
    meaning: str
    unit: str
    low: float | None
    high: float | None

    @property
    def _members(self) -> tuple[Any, ...]:
        is_union = get_origin(self.kind) is Union or isinstance(self.kind, type(int | str))
        return get_args(self.kind) if is_union else (self.kind,)

    @property
    def choices(self) -> list[Any]:
        return [c for member in self._members if get_origin(member) is Literal for c in get_args(member)]

    def takes(self) -> str:
        words = [_KIND_WORDS.get(m, "a list") for m in self._members if get_origin(m) is not Literal]
        if self.low is not None and self.high is not None:
            words[0] += f" from {self.low:g} to {self.high:g}"
        elif self.low is not None:
            words[0] += f" of at least {self.low:g}"
        return " or ".join(words + [f'"{choice}"' for choice in self.choices])

    def convert(self, value: Any) -> Any:
        """Raises ValueError for a value that the setting does not take."""
        if isinstance(value, str) and self.kind is not str:
            value = value.strip().lower()
            value = next((c for c in self.choices if str(c).lower() == value), value)
        value = msgspec.convert(value, self.kind, strict=False)
        if isinstance(value, int | float) and not isinstance(value, bool):
            too_low = self.low is not None and value < self.low
            too_high = self.high is not None and value > self.high
            if too_low or too_high or (isinstance(value, float) and not math.isfinite(value)):
                raise ValueError(value)
        return value


def declared(section: Section) -> dict[str, Setting]:
    kind: type = type(section)
    return _declared(kind)


@functools.cache
def _declared(section: type) -> dict[str, Setting]:
    settings = {}
    for name, hint in get_type_hints(section, include_extras=True).items():
        if get_origin(hint) is Annotated:
            kind, meta = get_args(hint)
            settings[name] = Setting(kind, meta.description, **meta.extra)
    return settings


def _flatten(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        path = prefix + key.strip().lower()
        if isinstance(value, Mapping):
            yield from _flatten(value, path + ".")
        else:
            yield path, value


def nearest(word: str, words: Iterable[str]) -> str:
    def likeness(candidate: str) -> float:
        whole = difflib.SequenceMatcher(None, word, candidate).ratio()
        last = difflib.SequenceMatcher(None, word.rpartition(".")[2], candidate.rpartition(".")[2]).ratio()
        return whole + last

    return max(words, key=likeness)


def checked(config: S, settings: Mapping[str, Any]) -> S:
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
        try:
            changes.setdefault(table, {})[name] = known[key].convert(value)
        except (ValueError, msgspec.ValidationError):
            raise ConfigError(f"{key} = {value!r} is not valid; it takes {known[key].takes()}") from None
    tables = msgspec.structs.asdict(config)
    for table, values in changes.items():
        try:
            tables[table] = type(tables[table])(**msgspec.structs.asdict(tables[table]) | values)
        except ValueError as error:
            raise ConfigError(f"in [{table}]: {error}") from None
    return type(config)(**tables)
