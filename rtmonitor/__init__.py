"""A streaming monitor of heartbeat dynamics. Only `__all__`, and what docs/ names, is public.

The names load on first use, so that the command line starts without the numerics.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .version import VERSION as __version__

if TYPE_CHECKING:
    from .config.settings import Config
    from .errors import RtmonitorError
    from .events import Alert, Beats, Detections, Estimates, Event, Label
    from .indices.pfd import pfd
    from .indices.wolf import wolf_lle
    from .inputs import Acknowledge, DeviceStatus, EcgChunk, Gap, Input, Marker, RrChunk, Tick
    from .monitor import Monitor

__all__ = [
    "Acknowledge",
    "Alert",
    "Beats",
    "Config",
    "Detections",
    "DeviceStatus",
    "EcgChunk",
    "Estimates",
    "Event",
    "Gap",
    "Input",
    "Label",
    "Marker",
    "Monitor",
    "RrChunk",
    "RtmonitorError",
    "Tick",
    "__version__",
    "pfd",
    "wolf_lle",
]
_HOMES = ("errors", "inputs", "events", "config.settings", "indices.pfd", "indices.wolf", "monitor")


def __getattr__(name: str) -> Any:
    for home in _HOMES if name in __all__ else ():
        module = importlib.import_module(f"{__name__}.{home}")
        if hasattr(module, name):
            return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
