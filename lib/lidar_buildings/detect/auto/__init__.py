"""The default detection: the wide view tells where roofs are, and the points give the detail.

`features` describes each raised point, and `points` turns that into its chance of being on a roof.
`gaps` and `mask` fill in where the points say nothing. `measures` describes each region of the
mask, and `objects` gives it a confidence. `method` joins these steps.
"""
