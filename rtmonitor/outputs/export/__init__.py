"""Writers for other programs' file formats."""
