"""The wide view, the terrain, and the rasters that follow from it."""
