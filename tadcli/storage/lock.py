"""One job at a time in a folder.

The lock is POSIX's `fcntl` kind, which holds between the nodes of GPFS, NFS and Lustre. `flock`
succeeds on GPFS too, but there it is known only to its own node.
"""

import errno
import fcntl
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from tadcli.errors import TadcliError

_LOCK = "lock"
_HELD = (errno.EAGAIN, errno.EACCES)

# POSIX locks do not keep a process's own threads apart, and end when any of them closes the file.
_in_this_process: dict[Path, threading.Lock] = {}


def _this_process() -> str:
    return f"process {os.getpid()} on {os.uname().nodename}"


def _busy(folder: Path, owner: str) -> TadcliError:
    return TadcliError(
        f"Another job ({owner or 'unknown process'}) is working in {folder}. "
        "Wait for it to end, or choose another --out."
    )


def _take(file: BinaryIO) -> bool:
    """Whether the file system has locks. Raises an OSError of `_HELD` if another job has this."""
    # A job of release 0.1 holds a flock. Ours is let go, as on NFS it would block our own lock.
    attempts = (
        (fcntl.flock, fcntl.LOCK_EX | fcntl.LOCK_NB),
        (fcntl.flock, fcntl.LOCK_UN),
        (fcntl.lockf, fcntl.LOCK_EX | fcntl.LOCK_NB),
    )
    for lock, operation in attempts:
        try:
            lock(file, operation)
            has_worked = True
        except OSError as error:
            if error.errno in _HELD:
                raise
            has_worked = False
    return has_worked


@contextmanager
def exclusive(folder: Path) -> Iterator[bool]:
    """Hold a folder, and yield whether its file system has locks at all.

    The kernel releases the lock when the process dies, so a killed job blocks nothing.
    """
    folder.mkdir(parents=True, exist_ok=True)
    among_threads = _in_this_process.setdefault(folder.resolve(), threading.Lock())
    if not among_threads.acquire(blocking=False):
        raise _busy(folder, _this_process())
    try:
        with (folder / _LOCK).open("a+b", buffering=0) as file:
            try:
                is_locked = _take(file)
            except OSError:
                file.seek(0)
                raise _busy(folder, file.read(200).decode(errors="replace")) from None
            with suppress(OSError):
                file.truncate(0)
                file.write(_this_process().encode())
            yield is_locked
    finally:
        among_threads.release()
