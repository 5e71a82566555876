"""A simulated scanner and town, whose truth is known.

`things` are what stands in a scene, `town` arranges some of them, and `scanner` makes the points.
"""
