"""Streaming indices of the NN series, one to a file."""
