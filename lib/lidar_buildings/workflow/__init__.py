"""One function for each step. It gives the algorithms their data, and joins their results.

`pipeline` is the whole way, which v.lidar.buildings and find_buildings both call with a `run`.
`steps` chains `terrain`, `detection`, `outlines` and `buildings`; each adds to the `site` or reads
from it. `exports`, `classification` and `report` write the files. `consistency` and `plausibility`
give the warnings.
"""
