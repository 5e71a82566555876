"""The Python interface, which needs no GRASS. The package's own __init__ exports its names.

`finding` runs the pipeline of v.lidar.buildings through `run`, which takes `points` and `features`
from memory. `modelling` builds one building with no engine. Both return the classes of `results`.
`simulation` writes a scan to try them on.
"""
