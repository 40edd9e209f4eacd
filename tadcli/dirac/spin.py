"""The chiral basis: γ_μ = [[0, σ_μ], [σ_μ†, 0]] and γ5 = diag(1, 1, −1, −1).

A spinor's complex numbers are ordered (chirality, spin, colour).
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

SIGMAS = np.array([[[0, -1j], [-1j, 0]], [[0, -1], [1, 0]], [[-1j, 0], [0, 1j]], [[1, 0], [0, 1]]])

#: Multiplies a number by 1, −1, i or −i.
Times = Callable[[complex, Any], Any]


def halves(numbers: Sequence[Any]) -> tuple[Sequence[Any], Sequence[Any]]:
    """The two chiralities of a spinor, or the two spins of a chirality."""
    return numbers[: len(numbers) // 2], numbers[len(numbers) // 2 :]


def rotated(matrix: NDArray, numbers: Sequence[Any], times: Times) -> list[Any]:
    """A matrix with one entry in each row, such as a σ, applied to the spin of one chirality."""
    spins = halves(numbers)
    return [
        times(complex(matrix[row, column]), number)
        for row, column in zip(*np.nonzero(matrix), strict=True)
        for number in spins[column]
    ]


def projected(axis: int, sign: int, spinor: Sequence[Any], times: Times) -> list[Any]:
    """h, the upper half of (1 + sign γ)ψ. The lower is sign σ† h, and ψ†(1 + sign γ)ψ = h†h."""
    upper, lower = halves(spinor)
    return [a + b for a, b in zip(upper, rotated(sign * SIGMAS[axis], lower, times), strict=True)]


def plane_matrix(mu: int, nu: int, chirality: int) -> NDArray[np.complex128]:
    """The block of γ_μ γ_ν that acts on the upper (0) or on the lower (1) half."""
    first, second = SIGMAS[mu], SIGMAS[nu]
    return first.conj().T @ second if chirality else first @ second.conj().T
