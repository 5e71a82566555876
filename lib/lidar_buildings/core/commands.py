"""What the GRASS modules and the shell's command do alike as programs.

This file imports no large library, so that --help comes at once.
"""

from __future__ import annotations

import os
import signal
from collections.abc import Callable
from types import FrameType

from lidar_buildings.core.errors import LidarBuildingsError, one_line

_INTERRUPTED = 130  # the exit status that shells give a command which Ctrl-C stopped


def exit_status(work: Callable[[], None], complain: Callable[[str], None], folders: str) -> int:
    """Does the work, and turns whatever goes wrong into one line. It writes to those `folders`."""
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")  # the engine's processes use the cores
    for stop in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, stop) and (stop != "SIGHUP" or not signal.getsignal(signal.SIGHUP)):
            signal.signal(getattr(signal, stop), _interrupt)
    try:
        work()
    except LidarBuildingsError as error:
        complain(str(error))
    except KeyboardInterrupt:
        complain("Interrupted; nothing was written. With workdir=, a run resumes where it was.")
        return _INTERRUPTED
    except MemoryError:
        complain("Out of memory. Lower memory= or nprocs=, or use a coarser region.")
    except OSError as error:
        place = f" <{error.filename}>" if error.filename else ""
        complain(
            f"Cannot read or write{place} ({one_line(error)}); nothing was written. Check the free "
            f"space and the permissions of {folders}, workdir= and the output folders."
        )
    else:
        return 0
    return 1


def ignore_interrupts() -> None:
    """So that all of the renaming or of the clean-up is done, and not a part."""
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_IGN)


def _interrupt(number: int, frame: FrameType | None) -> None:
    ignore_interrupts()
    raise KeyboardInterrupt
