"""From roof points or a mask to footprints.

`cover` turns roof points into a mask, and `contours` gives its edge. A method of `methods` takes a
`candidate` and returns polygons. The default is `regular`, which cuts the edge into `lines`.
`planes`, `alpha` and `weighted` are the published methods.
"""
