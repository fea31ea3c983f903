"""Synthetic hearts, known chaotic systems and virtual devices."""
