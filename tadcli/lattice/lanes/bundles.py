"""Groups of a kernel's arguments that cost nothing to pass."""

from typing import Any, TypeVar, cast

import numba
from numba.extending import typeof_impl

T = TypeVar("T", bound=tuple)


class _Bundle(tuple):
    _numba_type_: Any


typeof_impl.register(_Bundle, lambda value, context: value._numba_type_)


def bundled(items: T) -> T:
    """A tuple that remembers its numba type, to be made once and passed often.

    numba works out the type of a plain tuple that holds a `LaneArray` anew at every call, in
    Python. On a small lattice that is a third of the time, and threads cannot share it. The names
    of a named tuple are then known only to kernels.
    """
    bundle = _Bundle(items)
    bundle._numba_type_ = numba.typeof(items)
    return cast(T, bundle)
