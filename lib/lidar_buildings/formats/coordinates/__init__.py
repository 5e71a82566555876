"""Coordinate systems, their units and their datums."""
