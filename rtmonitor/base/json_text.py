"""JSON in UTF-8, whatever the encoding of the file names and arguments that went into it."""

import re
from typing import Any

import msgspec

_encode = msgspec.json.Encoder().encode
_SURROGATE = re.compile("[\ud800-\udfff]")


def _as_latin_1(found: re.Match[str]) -> str:
    byte = ord(found[0]) - 0xDC00
    return chr(byte) if 0xA0 <= byte <= 0xFF else "\N{REPLACEMENT CHARACTER}"


def well_formed(value: Any) -> Any:
    """Text, or lists and dicts of it. Python keeps a byte that is not UTF-8 as a surrogate; it is read as Latin-1."""
    if isinstance(value, str):
        return _SURROGATE.sub(_as_latin_1, value)
    if isinstance(value, dict):
        return {well_formed(key): well_formed(each) for key, each in value.items()}
    return [well_formed(each) for each in value] if isinstance(value, list | tuple) else value


def encode(value: Any) -> bytes:
    """Writes NaN as null."""
    try:
        return _encode(value)
    except UnicodeEncodeError:
        return _encode(well_formed(msgspec.to_builtins(value)))
