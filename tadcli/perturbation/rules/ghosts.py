"""The vertices that come with gauge fixing and the Haar measure, the same for every action.

The gauge condition is Σ f_μ ∇*_μ A_μ = 0, and ad = [A_μ(x), ·]. With the Bernoulli numbers B_n,

    S_ghost = −2 Σ_x Σ_μ f_μ Tr ∇_μ c̄(x) Σ_n gⁿ (B_n/n!) adⁿ [(−1)ⁿ c(x + μ̂) − c(x)],
    S_measure = −Σ_x Σ_μ Σ_{even n} gⁿ B_n/(n n!) Tr_adjoint adⁿ.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, reduce
from itertools import permutations, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

Matrices = Sequence[NDArray[np.complex128]]


@cache
def _bernoulli_over_factorial(n: int) -> Fraction:
    """The Taylor coefficients of x/(eˣ − 1)."""
    earlier = (_bernoulli_over_factorial(m) / math.factorial(n + 1 - m) for m in range(n))
    return -sum(earlier, Fraction(0)) if n else Fraction(1)


def _on_one_link(values: NDArray[np.complex128], legs: int) -> NDArray[np.complex128]:
    """The tensor that vanishes unless all its gluons have the same axis."""
    tensor = np.zeros((4,) * legs, complex)
    tensor[(np.arange(4),) * legs] = values
    return tensor


@dataclass(frozen=True)
class GhostVertex:
    """The vertex of an antighost, a ghost and `gluons` gluons. Legs are given in that order."""

    gluons: int
    weights: tuple[float, ...]

    def __len__(self) -> int:
        """Four axes, with each ghost at either end of the link."""
        return 16 if any(self.ends) else 0

    @property
    def ends(self) -> tuple[float, float]:
        """The coefficients of adⁿ c at the start and at the end of the link."""
        coefficient = float(_bernoulli_over_factorial(self.gluons))
        return -coefficient, (-1) ** self.gluons * coefficient

    def describe(self) -> dict[str, Any]:
        return {"weights": self.weights, "ends": self.ends}

    def on_link(self, antighost: NDArray, ghost: NDArray) -> NDArray[np.complex128]:
        """The vertex on each axis, for momenta shaped (4, points) that the gluons balance."""
        start, end = self.ends
        at_ends = (end + start) * np.cos(ghost / 2) + 1j * (end - start) * np.sin(ghost / 2)
        return np.array(self.weights)[:, None] * 2j * np.sin(antighost / 2) * at_ends

    def colour_ordered(self, momenta: NDArray[np.float64]) -> NDArray[np.complex128]:
        """The factor of −2 Tr X_c̄ [X_1, … [X_n, X_c]], with an index for each gluon's axis."""
        values = self.on_link(momenta[0, :, None], momenta[1, :, None])[:, 0]
        return _on_one_link(values * np.exp(0.5j * momenta.sum(axis=0)), self.gluons)

    def evaluate(self, momenta: NDArray[np.float64], colours: Matrices) -> NDArray[np.complex128]:
        antighost, ghost, *gluons = colours
        nested = sum(
            reduce(lambda inner, outer: outer @ inner - inner @ outer, order, ghost)
            for order in permutations(gluons)
        )
        return -2 * np.trace(antighost @ nested) * self.colour_ordered(momenta)


def _adjoint_trace(colours: Matrices) -> complex:
    """Tr ad X_1 … ad X_n, in which each X acts from the left or from the right."""
    total = 0j
    for from_left in product((True, False), repeat=len(colours)):
        left = right = np.eye(len(colours[0]), dtype=complex)
        for matrix, is_left in zip(colours, from_left, strict=True):
            left, right = (left @ matrix, right) if is_left else (left, -matrix @ right)
        total += np.trace(left) * np.trace(right)
    return total


@dataclass(frozen=True)
class MeasureVertex:
    """The vertex of `gluons` gluons on one link."""

    gluons: int

    def __len__(self) -> int:
        return 4 if self.coefficient else 0

    @property
    def coefficient(self) -> float:
        """The factor of Tr_adjoint adⁿ."""
        return -float(_bernoulli_over_factorial(self.gluons)) / self.gluons

    def describe(self) -> dict[str, Any]:
        return {"coefficient": self.coefficient}

    def colour_ordered(self, momenta: NDArray[np.float64]) -> NDArray[np.complex128]:
        """The factor of Tr ad X_1 … ad X_n, with an index for each gluon's axis."""
        half_steps = np.exp(0.5j * momenta.sum(axis=0))
        return _on_one_link(self.gluons * self.coefficient * half_steps, self.gluons)

    def evaluate(self, momenta: NDArray[np.float64], colours: Matrices) -> NDArray[np.complex128]:
        first, *others = colours
        trace = sum(_adjoint_trace([first, *order]) for order in permutations(others))
        return trace * self.colour_ordered(momenta)
