"""Measures of `points` and `rasters` that several steps use, and the `flaws` of a survey.

`tile_rasters` gives a method the rasters of its tile, and `network` runs the small networks.
"""
