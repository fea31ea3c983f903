"""A streaming monitor of heartbeat dynamics."""
