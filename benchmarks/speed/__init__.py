"""Processor time, memory and capacity."""
