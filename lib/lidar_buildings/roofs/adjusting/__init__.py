"""Estimates planes, walls and vertices together, by least squares."""
