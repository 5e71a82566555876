"""Polygons with attributes: their columns, their names, and where they are kept."""
