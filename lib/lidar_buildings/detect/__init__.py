"""Building detection: one file for each method."""
