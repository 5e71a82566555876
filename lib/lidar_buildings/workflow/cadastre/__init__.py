"""Polygons that the user gives, and what the scan says of them."""
