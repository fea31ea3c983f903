"""The point-process model on tilt tests."""
