"""The layout of a .rtm file. docs/reference/recording.md describes it; every version must always open."""

import os
from pathlib import PurePath
from urllib.parse import quote

APPLICATION_ID = int.from_bytes(b"rtmo", "big")
PLAIN_VERSION, FORMAT_VERSION = 1, 2
"""A file stays at version 1 until it holds pressure or a further signal, so that older releases can open it."""
SUFFIX = ".rtm"
JOURNAL_ENDING = "-journal"
SAMPLE_BYTES = 4
ZERO_BYTES = "zero_bytes"
"""A field that says how many zeros a row's data ends in, so that a flat ECG can be told from a file that was zeroed.

A recording that has such fields wherever they are due says so in `meta`, under the same key.
"""

SCHEMA = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {PLAIN_VERSION};
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE inputs (seq INTEGER PRIMARY KEY, kind TEXT NOT NULL, fields TEXT NOT NULL, data BLOB NOT NULL);
CREATE TABLE alerts (
    seq INTEGER PRIMARY KEY, time_s REAL NOT NULL, id TEXT NOT NULL, name TEXT NOT NULL, state TEXT NOT NULL,
    priority TEXT NOT NULL, kind TEXT NOT NULL, value REAL, message TEXT NOT NULL
);
"""


def ending_zeros(data: bytes) -> int:
    return len(data) - len(data.rstrip(b"\0"))


def database_uri(absolute: PurePath) -> str:
    """For an existing file. `as_uri` would make a network drive's server the URI's host, which SQLite refuses."""
    path = quote(os.fsencode(absolute.as_posix()), safe="/:")
    return f"file://{'/' * (not path.startswith('/'))}{path}?mode=rw"
