"""Arithmetic on eight sites at once, written as ordinary formulas.

numba does not turn complex matrix products into good vector code, so we spell the vectors out.
A function marked `@traced` is run once, when a kernel that calls it is compiled, on symbols whose
operators emit LLVM vector instructions. Python loops in it unroll, so each N gets its own
straight-line code from one source. LLVM lowers the vectors to AVX-512, AVX2 or NEON.

A function marked `@kernel` is numba: it holds the loops and branches, and passes lane values
between traced functions and `LaneArray`s. Kernels cannot allocate, and release the GIL.
"""

from tadcli.lattice.lanes.arrays import FEW_REGISTERS, LANES, Kind, LaneArray
from tadcli.lattice.lanes.bridge import inlined, kernel, traced
from tadcli.lattice.lanes.bundles import bundled
from tadcli.lattice.lanes.memory import Memory, flipped, prefetch, repeat, switch
from tadcli.lattice.lanes.symbols import Real, Scalar, Words, sqrt, where
from tadcli.lattice.lanes.tensors import Complex, Matrix, Vector, both, in_precision

__all__ = [
    "FEW_REGISTERS",
    "LANES",
    "Complex",
    "Kind",
    "LaneArray",
    "Matrix",
    "Memory",
    "Real",
    "Scalar",
    "Vector",
    "Words",
    "both",
    "bundled",
    "flipped",
    "in_precision",
    "inlined",
    "kernel",
    "prefetch",
    "repeat",
    "sqrt",
    "switch",
    "traced",
    "where",
]
