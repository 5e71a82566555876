"""Neighbourhoods of points, and what is measured in them."""
