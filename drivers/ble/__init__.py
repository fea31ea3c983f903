"""Bluetooth chest straps."""
