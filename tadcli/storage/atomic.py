"""Writing a file so that it is either whole or untouched."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tadcli.errors import TadcliError
from tadcli.runtime.stopping import work_was_saved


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


def partial_name(path: Path) -> Path:
    """A hidden name beside `path` that no other job uses. Process numbers repeat between nodes."""
    return path.with_name(f".{path.name[:40]}.{secrets.token_hex(8)}.partial")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path to write, which takes the place of `path` if the block succeeds."""
    partial = partial_name(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        sync(partial)
        partial.replace(path)
        sync_folder(path.parent)
        work_was_saved()
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise TadcliError(f"Cannot write {path}: {cause}. Earlier files are intact.") from error
    finally:
        with suppress(OSError):
            partial.unlink()


def write_text(path: Path, text: str) -> None:
    """In UTF-8, and whole or not at all."""
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8")


def remove_leftovers(folder: Path) -> None:
    """Delete what killed jobs left half written. The caller must hold the folder's lock."""
    for partial in folder.rglob(".*.partial"):
        partial.unlink(missing_ok=True)
