"""Building detection: one file for each method.

`method` says what a method is, and `methods` lists them by name. The default is in `auto`.
`dempster`, `rough_sets` and `crowns` serve single methods. `roof_points` chooses the points of a
building whose footprint is given. `published` has the methods as their papers give them.
"""
