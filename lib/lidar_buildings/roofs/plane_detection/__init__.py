"""Finds the planes in a building's points."""
