"""Fits the weights that the default methods use. Run through tools/fit."""
