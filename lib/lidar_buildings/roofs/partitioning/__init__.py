"""Cuts the footprint into cells along those lines, and gives each cell a plane."""
