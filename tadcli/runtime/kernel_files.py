"""Where compiled kernels are kept: a file for each, which holds its own key and a checksum.

No lock is taken, so no job ever waits for another. Jobs that compile the same kernel at once each
put a complete file in place.
"""

import hashlib
import os
import tempfile
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

FORMAT = 1

_listeners: list[Callable[[str], None]] = []


@cache
def cache_root() -> Path | None:
    """The first usable folder of $TADCLI_CACHE, $NUMBA_CACHE_DIR, the user's cache and /tmp."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    chosen = [os.environ.get(name) for name in ("TADCLI_CACHE", "NUMBA_CACHE_DIR")]
    fallback = Path(tempfile.gettempdir(), f"tadcli-{os.getuid()}")
    for folder in (*map(Path, filter(None, chosen)), Path(user_cache, "tadcli"), fallback):
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached code is executed, so a folder that another user planted in /tmp will not do.
            trusted = folder != fallback or folder.stat().st_uid == os.getuid()
            if trusted and os.access(folder, os.W_OK):
                return folder
    return None


def _path(root: Path, key: str) -> Path:
    return root / "kernels" / hashlib.sha256(key.encode()).hexdigest()[:32]


def _header(key: str, code: bytes) -> bytes:
    return f"tadcli kernel {FORMAT} {hashlib.sha256(code).hexdigest()} {key!r}".encode()


def load(key: str) -> bytes | None:
    """The code saved under this key, or None if it is missing, damaged or another key's."""
    if root := cache_root():
        with suppress(OSError):
            header, _, code = _path(root, key).read_bytes().partition(b"\n")
            if header == _header(key, code):
                return code
    return None


def save(key: str, code: bytes) -> None:
    """Keep code if there is room: a full disk costs a compilation next time, and not this job."""
    if root := cache_root():
        path = _path(root, key)
        partial = path.with_suffix(f".{uuid.uuid4().hex}.partial")
        try:
            with suppress(OSError):
                path.parent.mkdir(parents=True, exist_ok=True)
                partial.write_bytes(_header(key, code) + b"\n" + code)
                partial.replace(path)
        finally:
            with suppress(OSError):
                partial.unlink()


def on_next_compilation(tell: Callable[[str], None]) -> None:
    """Have `tell` called once, with a sentence for the user, when a kernel is not in the cache."""
    _listeners[:] = [tell]


def announce_compilation() -> None:
    while _listeners:
        root = cache_root()
        kept = f"They are kept in {root}" if root else "Set TADCLI_CACHE to a folder to keep them"
        _listeners.pop()(f"Compiling kernels, which can take a minute. {kept} for later runs.")
