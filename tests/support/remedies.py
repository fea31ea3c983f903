"""Finds the remedies in a refusal, so that the tests can follow them as a user would."""

import re
import shlex
from pathlib import Path
from typing import NamedTuple

_WORD = r'(?:"[^"]*"|[^\s,;]+(?:,[^\s,;]+)*)'
_LISTED = re.compile(r"--channel(?::| one of) ((?:\d+ '[^']*'(?:, )?)+)")
_OPTIONS = re.compile(rf"(?:--(?:channel|rate|unit) {_WORD} ?)+")
_OTHER_FILES = re.compile(rf"name ({_WORD}(?: or {_WORD})*) instead")
_CUT = re.compile(r"(?:(\S+) is truncated[^;]*; [^;]*)?cut a copy (?:of it )?to (\d+) bytes")
_KEYWORDS = {"--channel": "channel", "--rate": "rate_hz", "--unit": "unit"}


class Remedy(NamedTuple):
    path: Path
    options: dict
    cut: tuple = ()
    """A file, and the length to which it is cut."""
    must_open: bool = True
    """Not so each of a plain list of all channels."""


def remedies_in(message, path, true_rate_hz):
    found = []
    for match in _LISTED.finditer(message):
        indexes = re.findall(r"(\d+) '[^']*'", match[1])
        found += [Remedy(path, {"channel": index}, must_open="one of" not in match[0]) for index in indexes]
    message = _LISTED.sub("", message)
    for text in _OPTIONS.findall(message):
        words = shlex.split(text)
        options = {_KEYWORDS[name]: value for name, value in zip(words[::2], words[1::2], strict=True)}
        if "rate_hz" in options:
            assert options["rate_hz"] == "HZ" and true_rate_hz, f"the test must give the true rate: {message}"
            options["rate_hz"] = true_rate_hz
        found.append(Remedy(path, options))
    assert not re.search(r"--\w", _OPTIONS.sub("", message)), f"an option without a value: {message}"
    for names in _OTHER_FILES.findall(message):
        found += [Remedy(Path(name.strip('"')), {}) for name in re.findall(_WORD, names)[::2]]
    for name, size in _CUT.findall(message):
        is_named = name and path.with_name(name).is_file()
        found.append(Remedy(path, {}, (path.with_name(name) if is_named else path, int(size))))
    return found
