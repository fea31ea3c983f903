"""Plain monitoring, when no test is chosen."""

from .protocol import Protocol

PROTOCOL = Protocol
