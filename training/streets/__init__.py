"""Blocks whose houses are known, for the fit of -s: simulated ones, and those of cadastres."""
