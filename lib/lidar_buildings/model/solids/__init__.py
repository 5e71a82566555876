"""Raises a roof to a solid, and validates that."""
