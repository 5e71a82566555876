"""Adds what is too small for the earlier stages, such as chimneys and dormers."""
