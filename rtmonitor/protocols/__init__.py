"""Test protocols, one to a file."""
