"""Splits a block of buildings that touch into houses.

`relief` is the block's roof as a raster. `frontage` samples it behind each facade, and
`proposals` lists and describes the strips that could be houses there. `splitting` lets a small
network choose among them, and adds what `links` finds to be joined by a passage alone.
`party_walls` draws the result.
"""
