"""Where a monitor's events go."""
