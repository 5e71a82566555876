"""The types and errors that all layers share.

Points are a `cloud`, and rasters lie on a `grid`. Detection gives a `footprint`, and modelling a
`solid`. The other files are small helpers: `kernel` compiles hot loops, and `parameters` declares
the options of methods.
"""
