"""Roof planes, and the edges between them."""
