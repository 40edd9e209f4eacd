"""Compiled kernels, cached where numba's own cache would let us down.

numba keeps compiled code beside the source, which may be read-only, and notices a change only in
the kernel's own file. Ours goes to a user's folder named after all the code it is made from.
numba itself keys each entry on the CPU and on its own version.
"""

import fcntl
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.compiler_lock import global_compiler_lock

from tadcli.runtime.fingerprint import source_fingerprint

F = TypeVar("F", bound=Callable[..., Any])

_locked: set[Path] = set()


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


@contextmanager
def _one_compiler(folder: Path) -> Iterator[None]:
    """Let one process compile while the others wait, and then find its work in the cache."""
    with global_compiler_lock, ExitStack() as held:
        if folder not in _locked:
            # Some cluster file systems have no locks; then each rank compiles for itself.
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                fcntl.flock(held.enter_context((folder / "lock").open("a")), fcntl.LOCK_EX)
            _locked.add(folder)
            held.callback(_locked.remove, folder)
        yield


@contextmanager
def _if_there_is_room() -> Iterator[None]:
    """A full disk or quota costs a compilation next time, and not this job."""
    with suppress(OSError):
        yield


def compiler(*packages: str, **options: Any) -> Callable[[F], F]:
    """A decorator like `numba.njit(nogil=True, **options)`, for kernels made from `packages`."""

    def compile_lazily(function: F) -> F:
        kernel = numba.njit(nogil=True, error_model="numpy", **options)(function)
        if (root := cache_root()) is None:
            return kernel
        folder = root / f"kernels-{source_fingerprint(*packages)}"
        usual_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            # numba raises RuntimeError if it can write to none of its folders.
            with suppress(RuntimeError):
                kernel.enable_caching()
        finally:
            numba.config.CACHE_DIR = usual_folder
        kernel._cache.save_overload = _if_there_is_room()(kernel._cache.save_overload)
        kernel.compile = _one_compiler(folder)(kernel.compile)
        return kernel

    return compile_lazily
