"""Compares footprints with a reference."""
