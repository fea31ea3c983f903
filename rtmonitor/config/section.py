"""How a setting is declared. config.toml is generated from these declarations."""

import re
from datetime import time

import msgspec


class Section(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """One table of config.toml. Its docstring becomes the table's comment."""


class AnalysisSection(Section, frozen=True):
    """A table that decides beats, indices or alerts. Only these are stored, so none may hold an address or a secret."""


def about(
    meaning: str, unit: str = "", low: float | None = None, high: float | None = None, before: object = None
) -> msgspec.Meta:
    """Annotates a setting with its meaning, its unit and, for a number, its range.

    A setting that came after version 0.1 gives as `before` the value that behaves as that version did.
    """
    return msgspec.Meta(description=meaning, ge=low, le=high, extra={"unit": unit, "before": before})


def time_of_day(name: str, text: str) -> time:
    match = re.fullmatch(r"([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)", text.strip())
    if not match:
        raise ValueError(f"{name} must be a time of day such as \"23:00\", not '{text}'")
    return time(int(match[1]) % 24, int(match[2]))
