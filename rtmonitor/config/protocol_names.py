"""The choices that both a setting and an option offer. --help reads them, so this module imports little."""

from typing import Literal

ProtocolName = Literal["none", "tilt", "exercise", "autonomic"]
"""The registry of protocols: each has a module or a package of that name in protocols/."""
MarkerTimes = Literal["auto", "elapsed", "file", "clock"]
BeatsTable = Literal["csv", "parquet", "none"]
