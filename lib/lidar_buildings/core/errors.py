"""Errors that a user can mend."""


class LidarBuildingsError(Exception):
    """A run cannot go on. The message is one line with the cause and the remedy.

    Example:
        >>> from lidar_buildings import LidarBuildingsError, find_buildings
        >>> try:
        ...     find_buildings("missing.laz", crs=32633)
        ... except LidarBuildingsError as error:
        ...     print(error)
        <missing.laz> does not exist. Check the path.
    """


def one_line(error: BaseException, limit: int = 160) -> str:
    """The text of another library's error, fit to quote in one of ours."""
    text = " ".join(str(getattr(error, "strerror", None) or error).split())
    return text[:limit] or type(error).__name__
