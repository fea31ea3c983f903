"""The pure pipeline: input goes in and events come out, with no I/O and no clock."""
