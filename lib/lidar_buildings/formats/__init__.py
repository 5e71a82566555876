"""Files in and out, with their units and coordinate systems."""
