"""Groups of a kernel's arguments that cost nothing to pass."""

from typing import Any

import numba
from numba.extending import typeof_impl


class _Bundle(tuple):
    _numba_type_: Any


typeof_impl.register(_Bundle, lambda value, context: value._numba_type_)


def bundle(*items: Any) -> Any:
    """A tuple that remembers its numba type, to be made once and passed often.

    numba works out the type of a plain tuple that holds a `LaneArray` anew at every call, in
    Python. On a small lattice that is a third of the time, and threads cannot share it.
    """
    bundled = _Bundle(items)
    bundled._numba_type_ = numba.typeof(items)
    return bundled
