"""The breathing rate, from the beats and from a respiration channel."""
