"""Measures of points and cells that several steps use.

For points, `neighbours` finds the nearest, `normals` fits planes to them, and `surfaces` joins
those. For rasters, `rasterize` makes them, `filters` and `membrane` work on them, and
`tile_rasters` gives a method those of its tile. `strips`, `duplicate_surfaces` and the noise files
find what is wrong with a survey. `network` runs the weights of the default methods.
"""
