"""The default ground filter: networks propose, and tests of the whole decide.

`features` describes each cell for the networks. `enclosure` and `roof_planes` take out what is
built, and `growth` adds what connects smoothly to the ground. `method` joins these steps.
"""
