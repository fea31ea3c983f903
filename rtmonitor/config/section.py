"""How a setting is declared. config.toml is generated from these declarations."""

import msgspec


class Section(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """One table of config.toml. Its docstring becomes the table's comment."""


def about(meaning: str, unit: str = "", low: float | None = None, high: float | None = None) -> msgspec.Meta:
    """Annotates a setting with its meaning, its unit and, for a number, its range."""
    return msgspec.Meta(description=meaning, extra={"unit": unit, "low": low, "high": high})
