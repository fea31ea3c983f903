"""Live sources, on simulated devices."""
