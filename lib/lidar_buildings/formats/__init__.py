"""Files in and out, with their units and coordinate systems.

In: `inputs`, `catalogues` and `archives` find the files. Text becomes LAS through `xyz` and
`xyz_to_las`. `source` then reads all of them, with `las_header`, `las_points` and `crs`.

Out: `classified`, `cityjson`, `mesh` and `report` write to paths that `staging` gives them.
`attributes` lists the columns.
"""
