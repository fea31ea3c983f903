"""Alarm rules, their state machine, and the test protocols."""
