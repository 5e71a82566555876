"""Files in and out, with their units and coordinate systems.

`files` finds the inputs, `points` reads them, and `coordinates` brings them into the project.
`models`, `tables` and `report` write the results. `images` and `orientations` read aerial images.
"""
