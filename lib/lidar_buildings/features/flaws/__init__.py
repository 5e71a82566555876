"""Noise, and flight strips that disagree."""
