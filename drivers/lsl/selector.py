"""The text after `lsl:`: a stream's name, or `KEY=VALUE` pairs separated by commas, or both."""

import re
from dataclasses import dataclass
from urllib.parse import quote, unquote

from rtmonitor.base.errors import ConfigError

STREAM_KEYS = ("name", "type", "source_id", "host", "uid")
READING_KEYS = ("channel", "unit", "markers")
_KEY = re.compile(rf"(?:^|,)\s*({'|'.join(STREAM_KEYS + READING_KEYS)})=")


@dataclass(frozen=True)
class Selector:
    properties: dict[str, str]
    channel: str | None = None
    unit: str | None = None
    markers: str | None = None


def parse_selector(text: str) -> Selector:
    name, *pairs = _KEY.split(text)
    if name:
        pairs = ["name", name, *pairs]
    keys = pairs[::2]
    values = dict(zip(keys, map(unquote, pairs[1::2]), strict=True))
    if len(values) < len(keys):
        raise ConfigError(f"'lsl:{text}' gives one key twice; write a comma in a value as %2C")
    properties = {key: values.pop(key) for key in STREAM_KEYS if key in values}
    return Selector(properties, **values)


def selector_text(properties: dict[str, str]) -> str:
    """The text that `parse_selector` reads back as these properties."""
    return ",".join(
        _escaped(value) if (place, key) == (0, "name") and value else f"{key}={_escaped(value)}"
        for place, (key, value) in enumerate(properties.items())
    )


def _escaped(value: str) -> str:
    return "".join(
        quote(char, safe="") if char in "%,=/" or not char.isprintable() else char for char in value
    )
