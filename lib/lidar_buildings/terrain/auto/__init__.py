"""The default ground filter: the wide view tells land from roofs, and the points give the detail.

`features` describes each cell for two small networks, and `method` runs them. `growth` adds what
connects smoothly to their ground.
"""
