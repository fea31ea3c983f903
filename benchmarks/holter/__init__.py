"""The indices on day-long recordings."""
