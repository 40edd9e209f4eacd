"""Somewhere else to write, for a quick job whose answer matters more than its files."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tadcli.runtime.progress import Reporter
from tadcli.runtime.ranks import Ranks


def _obstacle(path: Path) -> str | None:
    """Why this file could not be written."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=path.parent, buffering=0) as probe:
            probe.write(b"\n")
    except OSError as error:
        return os.strerror(error.errno) if error.errno else str(error)
    return "It is a folder" if path.is_dir() else None


@contextmanager
def writable_or_scratch(path: Path, ranks: Ranks, reporter: Reporter) -> Iterator[Path]:
    """The folder of `path`, or else a temporary one and a warning. All ranks must enter."""
    if not (obstacle := ranks.on_root(lambda: _obstacle(path))):
        yield path.parent
        return
    reporter.warn(f"Cannot write {path}: {obstacle}. The answer is not saved.")
    folder = Path(ranks.on_root(lambda: tempfile.mkdtemp(prefix="tadcli-")))
    try:
        yield folder
    finally:
        if ranks.is_root:
            shutil.rmtree(folder, ignore_errors=True)
