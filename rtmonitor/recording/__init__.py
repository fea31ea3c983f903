"""The .rtm recording: raw input, alerts and settings in one SQLite file."""
