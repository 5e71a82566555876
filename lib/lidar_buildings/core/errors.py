"""Errors that a user can mend."""


class LidarBuildingsError(Exception):
    """A run cannot go on. The message is one line with the cause and the remedy."""


def one_line(error: BaseException, limit: int = 160) -> str:
    """The text of another library's error, fit to quote in one of ours."""
    text = " ".join(str(getattr(error, "strerror", None) or error).split())
    return text[:limit] or type(error).__name__
