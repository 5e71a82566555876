"""Writers of building models."""
