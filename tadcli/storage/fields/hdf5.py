"""HDF5 files that fail cleanly: damage is a DamagedFileError, and a full disk is an OSError."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import h5py

from tadcli.errors import DamagedFileError, InputError
from tadcli.storage.fields.binary import reading
from tadcli.storage.fields.gzipped import Unpacked

# The oldest format that checksums its own structure.
_VERSIONS = ("v108", "v108")
# h5py reports a bad structure as any of these, according to where it comes to light.
_FAULTS = (OSError, RuntimeError, LookupError, ValueError, TypeError, AttributeError)


@contextmanager
def opening(path: Path) -> Iterator[h5py.File]:
    with reading(Path(path)) as contents, _hdf5_faults(path):
        source = contents if isinstance(contents, Unpacked) else path
        # Files are never changed in place, and many cluster file systems have no locks.
        with h5py.File(source, "r", locking=False) as file:
            yield file


@contextmanager
def _hdf5_faults(path: Path) -> Iterator[None]:
    try:
        yield
    except _FAULTS as error:
        if isinstance(error, OSError) and error.errno:
            raise InputError(f"Cannot read {path}: {os.strerror(error.errno)}.") from error
        raise DamagedFileError(f"{path} is truncated or damaged. HDF5 says: {error}") from error


class _DeferringFile:
    """A file that keeps its errors from HDF5, which cannot close a file that it failed to write."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._error: OSError | None = None

    def __getattr__(self, name: str) -> Callable[..., Any]:
        method = getattr(self._file, name)

        def deferring(*arguments: Any) -> Any:
            try:
                return method(*arguments)
            except OSError as error:
                self._error = self._error or error
                return 0

        return deferring

    def require_written(self) -> None:
        if self._error:
            raise self._error


@contextmanager
def creating(file: BinaryIO) -> Iterator[tuple[h5py.File, Callable[[], None]]]:
    """Yield a new HDF5 file, and a function that raises if a write has failed so far."""
    target = _DeferringFile(file)
    with h5py.File(target, "w", libver=_VERSIONS) as root:
        yield root, target.require_written
    target.require_written()
