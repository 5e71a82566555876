"""Aerial images: finding each one's file, and reading a window of it."""

from __future__ import annotations

import sys
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.camera import View
from lidar_buildings.core.errors import LidarBuildingsError, one_line
from lidar_buildings.core.messages import Messages
from lidar_buildings.formats.files import inputs

# Each is opened by its own driver alone, since other formats of GDAL can name further files.
_DRIVERS = {
    ".tif": "GTiff",
    ".tiff": "GTiff",
    ".jpg": "JPEG",
    ".jpeg": "JPEG",
    ".png": "PNG",
    ".jp2": "JP2OpenJPEG",
}
_SAME_SHAPE = 0.005  # by which the sides' ratios may differ, as when a smaller copy is rounded
_CACHE_MB = 64  # of decoded blocks, for each process
_COLOUR_BANDS = 3


@dataclass(frozen=True)
class Image:
    """An oriented file. Its lens is for the pixels that the file really has."""

    view: View
    path: Path
    stamp: tuple[int, int]  # its size and time, so that a changed file does not resume a run


def check_reader() -> None:
    """Raises an error if the extra `images` is not installed."""
    if not find_spec("rasterio"):
        raise LidarBuildingsError(
            f"images= needs rasterio. Install it with: {sys.executable} -m pip install rasterio"
        )


def oriented_images(folder: Path, views: Sequence[View], messages: Messages) -> list[Image]:
    """The images of the folder that have a view, in the order of their names."""
    files, images, missing = _files_by_name(folder), {}, []
    for view in views:
        name = PureWindowsPath(_plain(view.name))
        spellings = (name.as_posix(), name.name, name.stem)
        if path := next((files[key] for key in spellings if key in files), None):
            images[path] = _image(view, path)
        else:
            missing.append(view.name)
    if not images:
        raise LidarBuildingsError(
            f"No image in <{folder}> has a name that cameras= gives, such as {missing[0][:80]!a}. "
            "Name the folder of the images that were oriented."
        )
    if missing:
        messages.warning(
            f"{len(missing)} oriented images are not in <{folder}>, such as {missing[0][:80]!a}."
        )
    return [images[path] for path in sorted(images)]


def _files_by_name(folder: Path) -> dict[str, Path]:
    """Under the path within the folder, the name, and the name with no suffix, in lower case."""
    if not folder.is_dir():
        inputs.refuse_web_address(str(folder))
        raise LidarBuildingsError(f"<{folder}> is no folder. Give images= the folder of images.")
    paths = sorted(p for p in folder.rglob("*") if p.suffix.lower() in _DRIVERS and p.is_file())
    files: dict[str, Path] = {}
    # Those nearest to the top win, since subfolders often hold thumbnails or masks.
    for path in sorted(paths, key=lambda p: len(p.parts)):
        for key in (path.relative_to(folder).as_posix(), path.name, path.stem):
            files.setdefault(_plain(key), path.absolute())
    return files


def _plain(name: str) -> str:
    """macOS and Windows spell accents differently."""
    return unicodedata.normalize("NFC", name).lower()


def _image(view: View, path: Path) -> Image:
    with _reading(path), _opened(path) as dataset:
        width, height = dataset.width, dataset.height
    oriented = view.lens.size
    if abs(width / height * oriented[1] / oriented[0] - 1) > _SAME_SHAPE:
        raise LidarBuildingsError(
            f"<{path}> has {width} by {height} pixels, but its camera has {oriented[0]} by "
            f"{oriented[1]}. Give the images as they were oriented, not cut or turned."
        )
    status = path.stat()
    resized = replace(view, name=path.name, lens=view.lens.resized(width, height))
    return Image(resized, path, (status.st_size, status.st_mtime_ns))


def _opened(path: Path) -> Any:
    import rasterio

    # Programs write JPEG data under the name of a TIFF, so the content decides.
    drivers = [_DRIVERS[path.suffix.lower()], *sorted(set(_DRIVERS.values()))]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        return rasterio.io.DatasetReader(path, driver=drivers)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    import rasterio

    try:
        with rasterio.Env(GDAL_CACHEMAX=_CACHE_MB << 20, GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"):
            yield
    except rasterio.errors.RasterioError as error:
        raise LidarBuildingsError(
            f"<{path}> cannot be read as an image ({one_line(error, 80)}). "
            "Replace the file, or move it out of the folder."
        ) from None


class WindowReader(ExitStack):
    """A context manager that keeps the files open, so that neighbouring windows come quickly."""

    def __init__(self) -> None:
        super().__init__()
        self._datasets: dict[Path, Any] = {}

    def grey(self, path: Path, first: Array, size: Array, step: int) -> Array:
        """`size` columns and rows from the pixel `first`, each the mean of `step` by `step`."""
        from rasterio.enums import Resampling
        from rasterio.windows import Window

        with _reading(path):
            if path not in self._datasets:
                self._datasets[path] = self.enter_context(_opened(path))
            dataset = self._datasets[path]
            bands = list(range(1, 1 + (_COLOUR_BANDS if dataset.count >= _COLOUR_BANDS else 1)))
            values = dataset.read(
                bands,
                window=Window(*first.tolist(), *(size * step).tolist()),
                out_shape=(len(bands), *size[::-1].tolist()),
                out_dtype="float32",
                resampling=Resampling.average,
            )
        return np.nan_to_num(values.mean(axis=0), nan=0, posinf=0, neginf=0)
