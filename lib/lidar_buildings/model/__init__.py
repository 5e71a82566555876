"""Solids from footprints and roofs.

`reconstruction` takes a `plot`, and leaves out its `bare_ground`. `building` asks a method of
`methods` for a roof, raises it with `extrusion`, and checks it with `validation`. `blocks` makes
the flat tops of the lower levels. `description`, `fit` and `trust` give the attributes.
"""
