"""Writing a file so that it is either whole or untouched."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tadcli.errors import TadcliError


def sync(path: Path) -> None:
    """Flush a file to the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def sync_folder(folder: Path) -> None:
    # Not every file system can flush a folder.
    with suppress(OSError):
        sync(folder)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path to write, which takes the place of `path` if the block succeeds."""
    partial = path.with_name(f".{path.name}.{os.getpid()}-{threading.get_native_id()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        sync(partial)
        partial.replace(path)
        sync_folder(path.parent)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise TadcliError(f"Cannot write {path}: {cause}. Earlier files are intact.") from error
    finally:
        with suppress(OSError):
            partial.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8")


def remove_leftovers(folder: Path) -> None:
    """Delete what killed jobs left half written. The caller must hold the folder's lock."""
    for partial in folder.rglob(".*.partial"):
        partial.unlink(missing_ok=True)
