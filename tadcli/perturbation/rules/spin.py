"""Euclidean γ matrices, of which products are named by their axes in rising order."""

from functools import cache, reduce

import numpy as np
from numpy.typing import NDArray

from tadcli.theory.quark_hops import Hop

_ONE, _X, _Y, _Z = np.array([np.eye(2), [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_GAMMAS = (*(np.kron(_Y, pauli) for pauli in (_X, _Y, _Z)), np.kron(_X, _ONE))


@cache
def gamma(*axes: int) -> NDArray[np.complex128]:
    """The product of the Hermitian γ_μ over these axes, or the unit matrix for none."""
    return reduce(np.matmul, (_GAMMAS[axis] for axis in axes), np.eye(4, dtype=complex))


def spin_matrix(hop: Hop, sense: int) -> NDArray[np.complex128]:
    """Γ of a hop (`sense` = 1) or of its reverse (−1)."""
    return hop.scalar * gamma() + sense * hop.gamma * gamma(*hop.axes)
