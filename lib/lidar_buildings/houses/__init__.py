"""Splits a block of buildings that touch into houses.

`relief` turns the block's points into rasters. From those, the network of `affinities` says which
pairs of cells lie on one house. `links` parts what only a passage joins, and `grouping` joins the
cells. `party_walls` draws straight walls between the groups, `certainty` rates each house, and
`splitting` calls them in turn.
"""
