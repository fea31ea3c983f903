"""Makes the weights that ship with rtmonitor."""
