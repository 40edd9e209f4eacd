"""Arrays whose items are lane values, and the numba types that carry their shape."""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core.registry import cpu_target
from numpy.typing import ArrayLike, NDArray

LANES = 8
#: AVX-512 has registers for 256 doubles, and AVX2 and NEON for 64.
FEW_REGISTERS = "+avx512f" not in cpu_target.target_context.codegen().magic_tuple()[2].split(",")
_CACHE_LINE = 64


class Kind(NamedTuple):
    """What one lane holds: a real, a complex, a vector of `size` reals or a size × size matrix.

    Its reals are doubles, unless it is `single`. Singles may be `paired`, which means that there
    are twice as many lanes, in the room of one vector of doubles.
    """

    name: str
    size: int = 1
    single: bool = False
    paired: bool = False

    @property
    def lanes(self) -> int:
        return 2 * LANES if self.paired else LANES

    @property
    def width(self) -> int:
        """The number of reals."""
        return {"complex": 2, "matrix": 2 * self.size**2}.get(self.name, self.size)

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(np.float32 if self.single else np.float64)

    @property
    def label(self) -> str:
        return f"{self.name}{self.size}{'_single' * self.single}{'_paired' * self.paired}"


class ValueType(types.Type):
    def __init__(self, kind: Kind) -> None:
        self.kind = kind
        super().__init__(f"Lanes_{kind.label}")


class ArrayType(types.Type):
    def __init__(self, kind: Kind) -> None:
        self.kind = kind
        super().__init__(f"LaneArray_{kind.label}")


class LaneArray:
    """`data[item, real, lane]`, zeroed. A kernel sees a bare pointer and checks no bounds."""

    def __init__(self, kind: Kind, count: int) -> None:
        self.kind = kind
        reals = count * kind.width * kind.lanes
        # A vector that straddles two cache lines costs double.
        padded = np.zeros(reals + _CACHE_LINE // kind.dtype.itemsize, kind.dtype)
        start = -padded.ctypes.data % _CACHE_LINE // padded.itemsize
        self.data = padded[start : start + reals].reshape(count, kind.width, kind.lanes)
        self.address = self.data.ctypes.data
        self._numba_type_ = ArrayType(kind)

    def __len__(self) -> int:
        return len(self.data)

    def __getitem__(self, index: Any) -> Any:
        raise TypeError("Only a kernel indexes a LaneArray; use its data.")

    def __setitem__(self, index: Any, value: Any) -> None:
        raise TypeError("Only a kernel indexes a LaneArray; use its data.")

    @classmethod
    def of(cls, kind: Kind, values: ArrayLike) -> "LaneArray":
        """From real or complex values shaped (item, lane, ...)."""
        reals = to_lanes(np.asarray(values))
        array = cls(kind, len(reals))
        array.data[:] = reals
        return array


def to_lanes(values: NDArray) -> NDArray[np.float64]:
    """(item, lane, ...) real or complex values, as (item, real, lane)."""
    flat = np.ascontiguousarray(values).reshape(*values.shape[:2], -1)
    return (flat.view(np.float64) if np.iscomplexobj(flat) else flat).swapaxes(1, 2)


def to_matrices(reals: NDArray[np.float64], colours: int) -> NDArray[np.complex128]:
    """(..., real, lane) data, as (..., lane, N, N) matrices."""
    entries = np.ascontiguousarray(reals.swapaxes(-1, -2), np.float64).view(np.complex128)
    return entries.reshape(*entries.shape[:-1], colours, colours)
