"""What this machine, or the container on it, lets a run use."""

from __future__ import annotations

import ctypes
import os
import platform
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_UNKNOWN_MEMORY_MB = 8000  # a small laptop's, for systems that do not say, such as Windows
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # the parameters of glibc's mallopt
_KEPT_BYTES = 2**30  # of freed memory; no task uses as much
_LARGEST_KEPT = 2**25  # bytes of one array: the most that glibc allows


def keep_freed_memory() -> None:
    """Each task frees what the next one needs, and getting it anew from Linux is slow."""
    if platform.libc_ver()[0] == "glibc":
        library = ctypes.CDLL(None)
        library.mallopt(_TRIM_THRESHOLD, _KEPT_BYTES)
        library.mallopt(_MMAP_THRESHOLD, _LARGEST_KEPT)


def return_freed_memory() -> None:
    """Before work whose arrays have other sizes, and would pile up on what was kept."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)


def cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return usable or 1


def memory_mb(root: Path = Path("/")) -> int:
    """The machine's memory, or the limit of a container or batch job if that is lower."""
    try:
        installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") // 1_000_000
    except (AttributeError, ValueError, OSError):
        installed = _UNKNOWN_MEMORY_MB
    return min([installed, *(limit // 1_000_000 for limit in _cgroup_limits(root))])


def _cgroup_limits(root: Path) -> Iterator[int]:
    """In bytes, from Linux's control groups of versions 1 and 2.

    A group's parents limit it too. A container often sees its own group as the top one.
    """
    try:
        memberships = (root / "proc/self/cgroup").read_text("utf-8", "replace").splitlines()
    except OSError:
        return
    for membership in memberships:
        controllers, _, group = membership.partition(":")[2].partition(":")
        if not controllers:
            top, names = root / "sys/fs/cgroup", ["memory.max", "memory.high"]
        elif "memory" in controllers.split(","):
            top, names = root / "sys/fs/cgroup/memory", ["memory.limit_in_bytes"]
        else:
            continue
        own = PurePosixPath(group.lstrip("/"))
        for path in (top / folder / name for folder in (own, *own.parents) for name in names):
            with suppress(OSError, ValueError):  # "max" stands for no limit
                yield int(path.read_text())
