"""From a respiration channel to breathing rates."""
