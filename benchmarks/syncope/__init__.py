"""The warning before a faint, the response and the indices, on clinical tilts."""
