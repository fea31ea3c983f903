"""The whole-series methods, on known systems and on their papers' data."""
