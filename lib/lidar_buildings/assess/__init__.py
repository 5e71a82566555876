"""Compares footprints with a reference.

`comparison` matches the polygons, and gives the figures by area, by object and by size.
"""
