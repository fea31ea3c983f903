"""The registry of protocols: each is the module of that name in protocols/. --help reads it, so it imports little."""

from typing import Literal

ProtocolName = Literal["none", "tilt", "exercise"]
MarkerTimes = Literal["auto", "elapsed", "file", "clock"]
