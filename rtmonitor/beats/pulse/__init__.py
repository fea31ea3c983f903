"""Finds the pulses in a wave of blood pressure, measures them, and tells a stopped heart from a faulty cuff."""
