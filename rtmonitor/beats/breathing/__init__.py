"""The breathing rate, from what breathing does to each beat."""
