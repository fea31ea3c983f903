"""What laboratories' acquisition programs save: named channels, each with its rate and unit."""
