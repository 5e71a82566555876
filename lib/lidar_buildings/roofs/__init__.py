"""From a building's points to its roof, in five stages.

`plane_detection`, `line_detection`, `partitioning`, `adjusting` and `superstructures` run in that
order, and model/free_planes.py calls them. `planes` and `uncertainty` serve them all.
"""
