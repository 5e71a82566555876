"""Random scenes with what the public surveys lack. The numbers in this package are the ranges of
real things, in metres and degrees.

`scenes` paints a kind of place on a `canvas`, and `flights` surveys it with one of three sensors.
`blocks` and `closed_blocks` are for the houses of -s.
"""
