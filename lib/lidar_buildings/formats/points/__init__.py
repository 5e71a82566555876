"""Points in and out: LAS, text, and rasters that stand in for points."""
