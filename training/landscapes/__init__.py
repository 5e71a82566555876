"""Random scenes with what the public surveys lack. The numbers in this package are the ranges of
real things, in metres and degrees.
"""

from training.landscapes.built import ROOF_LIKE
from training.landscapes.scenes import ROCK, landscape

__all__ = ["ROCK", "ROOF_LIKE", "landscape"]
