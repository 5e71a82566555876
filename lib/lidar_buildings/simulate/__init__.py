"""A simulated scanner and town, whose truth is known.

`things` are what stands in a scene, and `town` and `streets` arrange them. `scanner` makes the
points, and `aerial_camera` the images.
"""
