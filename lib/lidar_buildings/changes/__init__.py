"""Compares a scan with a cadastre.

`alignment` measures how far the cadastre lies from the scan, and how far eaves pass its walls.
`standing` gives each of its footprints a status, and `additions` finds what it lacks.
"""
