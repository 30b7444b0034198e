"""Keeping a second process out of a study."""

from __future__ import annotations

import errno
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

# The system's lock belongs to a process, so its threads need one of their own.
_held: dict[Path, threading.Lock] = {}


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder. The system frees it when the process ends, however that happens."""
    busy = ValueError(
        f"the study {folder} is in use by another analysis; wait for that to end, or stop it"
    )
    own = _held.setdefault(folder.resolve(), threading.Lock())
    if not own.acquire(blocking=False):
        raise busy
    try:
        with (folder / "lock").open("ab") as file:
            if not _claim(file.fileno()):
                raise busy
            yield
    finally:
        own.release()


def _claim(descriptor: int) -> bool:
    """Lock a file, or return False if another process has.

    Some cluster file systems have no locks, and there it returns True. Files of runs have unique
    names, so the worst that can follow is that a run is made twice.
    """
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            # Unlike flock, this lock does not pass to forked workers, which may outlive a kill.
            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if sys.platform == "win32":
            return error.errno == errno.EINVAL  # A conflict is EACCES, but Wine sets no number.
        return error.errno not in (errno.EACCES, errno.EAGAIN)
    return True
