"""The types and errors that all layers share."""
