"""Compiled kernels, with a cache of our own.

numba's cache notices a change only in the kernel's own file, and trusts an index to say which
numbered file holds which kernel. When two jobs save at once, a later one can run SU(2) code on an
SU(3) field. Here the key names everything that the machine code depends on, and is stored with it.
"""

import hashlib
import os
import pickle
from collections.abc import Callable
from typing import Any, TypeVar

import llvmlite
import numba
from numba.core import serialize, sigutils
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

from tadcli.runtime import kernel_files
from tadcli.runtime.compiling_ahead import start_helpers
from tadcli.runtime.fingerprint import import_fingerprint
from tadcli.runtime.kernel_files import cache_root

__all__ = ["cache_root", "compiler"]

F = TypeVar("F", bound=Callable[..., Any])

_SETTINGS_WITHOUT_EFFECT = ("NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS")


class _KernelCache(NullCache):
    """One function's entries, in the form that numba's dispatcher asks for them."""

    def __init__(self, identity: str | None, allocates: bool = True) -> None:
        self._identity, self._allocates = identity, allocates

    def _key(self, signature: Any, codegen: Any) -> str:
        arguments, result = sigutils.normalize_signature(signature)
        settings = sorted(
            (name, value)
            for name, value in os.environ.items()
            if name.startswith("NUMBA_") and name not in _SETTINGS_WITHOUT_EFFECT
        )
        compilers = numba.__version__, llvmlite.__version__, settings
        types = [_type_name(argument) for argument in arguments], str(result)
        return repr((self._identity, types, compilers, codegen.magic_tuple()))

    def load_overload(self, signature: Any, context: Any) -> Any:
        if self._allocates:
            context.refresh()
        else:
            # `refresh` imports all of numba's library and part of scipy, for half a second. Only
            # the compiler needs those, and it asks for them itself.
            rtsys.initialize(context)
        if self._identity and (code := kernel_files.load(self._key(signature, context.codegen()))):
            return CompileResult._rebuild(context, *pickle.loads(code))
        kernel_files.announce_compilation()
        if self._identity and cache_root():
            start_helpers()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # Code that holds an address of this process is of no use to another.
        if self._identity and not compiled.lifted and not compiled.library.has_dynamic_globals:
            code = serialize.dumps(compiled._reduce())
            kernel_files.save(self._key(signature, compiled.codegen), code)


def _type_name(numba_type: Any) -> str:
    """numba's name for a type, with the order of a named tuple's fields, which that leaves out."""
    members = [_type_name(member) for member in getattr(numba_type, "types", ())]
    return f"{numba_type}{getattr(numba_type, 'fields', '')}{members or ''}"


def _closure_digest(function: Callable[..., Any]) -> str:
    values = [cell.cell_contents for cell in function.__closure__ or ()]
    return hashlib.sha256(serialize.dumps((values, function.__defaults__))).hexdigest()[:16]


def compiler(*packages: str, **options: Any) -> Callable[[F], F]:
    """A decorator like `numba.njit(nogil=True, **options)`, whose machine code is cached.

    A kernel is compiled anew when its module changes, or anything that the module imports, so
    `packages` need name nothing. Its code must not depend on a global that differs between runs.
    """

    def compile_lazily(function: F) -> F:
        if function.__closure__:
            # The linker knows a kernel by its name, which closures of one function would share.
            function.__qualname__ += f"_{_closure_digest(function)}"
        kernel = numba.njit(nogil=True, error_model="numpy", **options)(function)
        # Read now, since the files may be replaced before the kernel's first call.
        sources = import_fingerprint(function.__module__)
        name = f"{function.__module__}.{function.__qualname__}:{function.__code__.co_firstlineno}"
        in_a_file = not function.__code__.co_filename.startswith("<")
        identity = f"{name} {sorted(options.items())} {sources}" if sources and in_a_file else None
        kernel._cache = _KernelCache(identity, allocates=options.get("_nrt", True))
        return kernel

    return compile_lazily
