"""Turns buildings into outputs. Workers prepare a part for each batch, and the parts are joined.

`files` does that for the model files, and `tables` for what becomes a map. `report` and
`change_report` gather what the HTML pages show.
"""
