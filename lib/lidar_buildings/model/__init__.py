"""Solids from footprints and roofs."""
