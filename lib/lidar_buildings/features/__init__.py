"""Measures of points and cells that several steps use."""
