"""Array types that say their shape and kind. A kernel is compiled for just those that it names.

`Array` is left for functions that take arrays of any kind.
"""

from __future__ import annotations

from typing import Annotated, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray


class Kind(NamedTuple):
    dtype: DTypeLike
    dimensions: int
    is_read_only: bool = False


Array: TypeAlias = NDArray[Any]

Bool1D: TypeAlias = Annotated[Array, Kind(np.bool_, 1)]
Bool2D: TypeAlias = Annotated[Array, Kind(np.bool_, 2)]
Float1D: TypeAlias = Annotated[Array, Kind(np.float64, 1)]
Float2D: TypeAlias = Annotated[Array, Kind(np.float64, 2)]
Float3D: TypeAlias = Annotated[Array, Kind(np.float64, 3)]
Int1D: TypeAlias = Annotated[Array, Kind(np.int64, 1)]
Int2D: TypeAlias = Annotated[Array, Kind(np.int64, 2)]
# Those of 32 bits and fewer, for rasters and for a value of each of many points.
Single1D: TypeAlias = Annotated[Array, Kind(np.float32, 1)]
Single2D: TypeAlias = Annotated[Array, Kind(np.float32, 2)]
Single3D: TypeAlias = Annotated[Array, Kind(np.float32, 3)]
Index1D: TypeAlias = Annotated[Array, Kind(np.int32, 1)]
Index2D: TypeAlias = Annotated[Array, Kind(np.int32, 2)]
UnsignedIndex1D: TypeAlias = Annotated[Array, Kind(np.uint32, 1)]
Short1D: TypeAlias = Annotated[Array, Kind(np.uint16, 1)]
Short2D: TypeAlias = Annotated[Array, Kind(np.uint16, 2)]
Byte1D: TypeAlias = Annotated[Array, Kind(np.uint8, 1)]
Byte2D: TypeAlias = Annotated[Array, Kind(np.uint8, 2)]
SignedByte1D: TypeAlias = Annotated[Array, Kind(np.int8, 1)]

XY: TypeAlias = Float2D  # (n, 2) places in metres; a third column is passed over
XYZ: TypeAlias = Float2D  # (n, 3) points in metres
Segments: TypeAlias = Float2D  # (n, 4): x and y of the two ends of each line
PlaneRows: TypeAlias = Float2D  # (n, 3): a, b and c of z = a x + b y + c
EdgeRows: TypeAlias = Int2D  # (n, 4): the two vertices, then the left and the right face
Neighbours: TypeAlias = Index2D  # (n, k): the nearest others of each point, closest first
