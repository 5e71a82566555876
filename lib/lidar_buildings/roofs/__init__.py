"""Roof planes, and the edges between them.

`segmentation` finds planes in a building's points. `edges` finds the lines on which they may meet,
and `delineation` cuts the footprint along those into a `partition`. `adjustment` makes that
regular. model/free_planes.py calls them in turn, and docs/architecture.md lists the rest.
"""
