"""The online R-peak detector and signal quality."""
