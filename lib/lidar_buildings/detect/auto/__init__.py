"""The default detection: networks propose, and tests of each whole object decide.

`features` describes each raised point, and `points` turns that into its chance of being on a roof.
`trimming` and `gaps` correct the mask of those points. `measures` describes each region of the
mask, and `objects` gives it a confidence. `method` joins these steps.
"""
