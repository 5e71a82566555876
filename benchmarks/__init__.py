"""Takes the figures that the docs report."""
