"""Points, and the ASPRS classes that the suite reads and writes."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from lidar_buildings.core.array_types import XYZ, Array, Bool1D, Byte1D, Short1D, SignedByte1D

UNCLASSIFIED = 1
GROUND = 2
LOW_VEGETATION = 3
MEDIUM_VEGETATION = 4
HIGH_VEGETATION = 5
BUILDING = 6
LOW_NOISE = 7
WATER = 9
OVERLAP = 12
BRIDGE = 17
HIGH_NOISE = 18
GREENNESS = (-12, 45)  # percent, from tiles to leaves; beyond this, colour says nothing new
CLASS_CODES = 256  # that a LAS file can hold


@dataclass(frozen=True)
class Cloud:
    """Points in metres. `xyz` is (n, 3); the other arrays have one value a point."""

    xyz: XYZ
    return_number: Byte1D
    return_count: Byte1D
    classes: Byte1D
    red: Short1D
    infrared: Short1D
    greenness: SignedByte1D  # see `excess_green`; 0 where there is no colour
    strip: Short1D  # the number of the flight strip

    @classmethod
    def of(cls, xyz: XYZ) -> Cloud:
        """Single, unclassified echoes with no colour."""
        ones, dark = np.ones(len(xyz), np.uint8), np.zeros(len(xyz), np.uint16)
        xyz, grey = np.ascontiguousarray(xyz, float), np.zeros(len(xyz), np.int8)
        return cls(xyz, ones, ones, np.zeros_like(ones), dark, dark, grey, dark)

    def __len__(self) -> int:
        return len(self.xyz)

    def select(self, keep: Array) -> Cloud:
        index = np.flatnonzero(keep) if keep.dtype == bool else keep
        return Cloud(*(getattr(self, f.name).take(index, axis=0) for f in fields(self)))

    @property
    def is_first(self) -> Bool1D:
        return self.return_number <= 1

    @property
    def is_last(self) -> Bool1D:
        return self.return_number >= self.return_count


def excess_green(red: Short1D, green: Short1D, blue: Short1D) -> SignedByte1D:
    """(2 green - red - blue) / (red + green + blue) in percent, which brightness does not change.

    It is about 0 for most roofs and roads, and over 10 for leaves (Woebbecke et al. 1995).
    """
    others, green = red.astype(np.float32) + blue, green.astype(np.float32)
    percent = 100 * (2 * green - others) / np.maximum(green + others, 1)
    percent[(green == 0) & (blue == 0)] = 0  # a file with only red and near infrared has no colour
    return np.rint(np.minimum(percent, np.iinfo(np.int8).max)).astype(np.int8)


@dataclass(frozen=True)
class Sampling:
    """What the first pass measured of a survey."""

    spacing: float  # m between pulses
    has_echoes: bool = False
    full_scale: int = 0  # of the colour bands, 255 or 65535; 0 if there is no near infrared
    noise: float = 0.012  # m: the RMS of smooth ground about its local planes
    intensity_gain: float = 0.0  # if intensity stands for near infrared, what scales it to the red
    rounding: float = 0.0  # m: the step of the coordinates, if it is so coarse that it does harm

    @property
    def has_infrared(self) -> bool:
        return self.full_scale > 0
