"""The options of all modules, declared once for GRASS and for Python.

`modules` lists each module's options and flags, and builds them with `entries`. The parameters of
a method come from its dataclass. `values` reads what a user gave for them.
"""
