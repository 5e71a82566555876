"""The orientations of aerial images, as photogrammetric programs deliver them.

`delivery` sorts the files that the user names, and gives each to its reader: `colmap`, `opensfm`,
or `angles` for a table of omega, phi and kappa. All give a `View` in the project's system.
"""
