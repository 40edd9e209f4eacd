"""One job at a time in a folder."""

import errno
import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tadcli.errors import TadcliError

_LOCK = "lock"
_HELD = (errno.EAGAIN, errno.EACCES)


@contextmanager
def exclusive(folder: Path) -> Iterator[bool]:
    """Hold a folder, and yield whether its file system has locks at all.

    The kernel releases the lock when the process dies, so a killed job blocks nothing.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / _LOCK).open("a+b", buffering=0) as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in _HELD:
                file.seek(0)
                owner = file.read(200).decode(errors="replace") or "unknown process"
                raise TadcliError(
                    f"Another job ({owner}) is working in {folder}. "
                    "Wait for it to end, or choose another --out."
                ) from None
            locked = False
        else:
            locked = True
            with suppress(OSError):
                file.truncate(0)
                file.write(f"process {os.getpid()} on {os.uname().nodename}".encode())
        yield locked
