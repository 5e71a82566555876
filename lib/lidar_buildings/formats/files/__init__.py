"""Finds, unpacks and decodes the inputs, and puts outputs in place whole."""
