"""Solids from footprints and roofs.

`reconstruction` takes a `crop`, and leaves out its `bare_ground`. `building` asks a method of
`methods` for a roof, raises it with `extrusion`, and checks it with `validation`. `prisms` makes
the flat tops of the lower levels. `description`, `fit` and `trust` give the attributes.
"""
