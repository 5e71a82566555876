"""One function for each step. It gives the algorithms their data, and joins their results.

`pipeline` is the whole way, which v.lidar.buildings and find_buildings both call with a `run`. The
data passes `preparation`, `ground`, `finding` or `cadastre`, `modelling` and `outputs`. Each adds
to the `site` or reads from it, and `steps` chains them.
"""
