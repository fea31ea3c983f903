"""Values of a config.toml that was saved in a code page. The file does not say which, so one is assumed."""

import logging
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..base.errors import ConfigError

REMEDY = "save the file as UTF-8"
_WESTERN_SIGNS = "«»‹›„“”‚‘’–—…•·°±×µ¹²³¼½¾§€£¡¿ªº©®™"  # noqa: RUF001
_WESTERN_ALPHABETS = {
    "French": "àâæçéèêëîïôœùûüÿ",
    "German and Estonian": "äõöüßšž",
    "Icelandic": "áæðéíóöøúýþ",
    "Italian and Catalan": "àçéèíìïóòúù",
    "Nordic": "åäæéöøšž",
    "Portuguese": "áàâãçéêíóôõú",
    "Spanish": "áéíñóúü",
}
_LEAST_TELLING_RUN = 3


def assumed_characters(path: Path, text: str) -> set[str]:
    """Those of the file's text that came from bytes which are not UTF-8."""
    if text.isascii() or not path.is_file():  # A pipe cannot be read again.
        return set()
    data = path.read_bytes()
    if b"\0" in data.rstrip(b"\0"):  # UTF-16 or UTF-32.
        return set()
    return {char for char in set(text) - set(data.decode(errors="ignore")) if not char.isascii()}


def _texts(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, list):
        for item in value:
            yield from _texts(item, key)
    elif isinstance(value, dict):
        for name, item in value.items():
            yield from _texts(item, f"{key}.{name}" if key else name)


def _is_western(run: str) -> bool:
    """Another script, read as Windows-1252, mixes letters that no one language has."""
    if b"?" in run.encode("cp1252", "replace"):
        return False
    letters = {char.lower() for char in run if char not in _WESTERN_SIGNS}
    return len(run) < _LEAST_TELLING_RUN or any(letters <= set(own) for own in _WESTERN_ALPHABETS.values())


def check_values(path: Path, tables: dict[str, Any], assumed: set[str]) -> None:
    """Refuses what cannot be Windows-1252, and shows how the rest was read."""
    readings = []
    for key, text in _texts(tables):
        runs = [run for run in re.findall(r"[^\0-\x7f]+", text) if not assumed.isdisjoint(run)]
        if not all(map(_is_western, runs)):
            raise ConfigError(
                f"{path} is not UTF-8 and does not say its encoding, so {key} would be read as {text!r}; {REMEDY}"
            )
        if runs:
            readings.append(f"{key} = {text!r}")
    if readings:
        logging.getLogger(__name__).warning(
            f"Warning: {path} is not UTF-8, and was read as Windows-1252: {', '.join(readings)}. "
            f"If that is wrong, {REMEDY}."
        )
