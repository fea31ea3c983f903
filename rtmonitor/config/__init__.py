"""Settings: their sections, defaults and loading."""
