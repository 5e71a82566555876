"""Roofs in aerial images (Rottensteiner 2008, 6.8).

A `photo` is the part of an image around one building. `wire_frame` gives a roof's edges, and
`visibility` says which of them a photo shows. `profiles` measures image edges beside each, from
which `matching` makes observations for the adjustment, and `agreement` checks the orientation.
`segments` finds planes that are too small for the scan.
"""
