"""What a driver needs in order to offer a source."""

from .drivers import open_source, open_stored
from .kinds import Candidate, LiveSource, SourceGroup, SourceInfo, SourceOptions, StoredSource

__all__ = [
    "Candidate",
    "LiveSource",
    "SourceGroup",
    "SourceInfo",
    "SourceOptions",
    "StoredSource",
    "open_source",
    "open_stored",
]
