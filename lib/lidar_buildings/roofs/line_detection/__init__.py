"""Finds the lines on which roof planes meet, or step."""
