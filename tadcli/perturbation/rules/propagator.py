"""The gluon propagator D = ⟨A A†⟩ in a covariant gauge, with fields at the middles of their links.

Tensors have their two axis indices first and any shape of momenta after them.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tadcli.perturbation.rules.vertices import Vertex


def kernel_terms(quadratic: Vertex) -> tuple[NDArray, NDArray, NDArray]:
    """K_μν(k) = Σ weight · exp(ik·separation), as (μ, ν) pairs, separations and weights."""
    separations = quadratic.midpoints[:, 1] - quadratic.midpoints[:, 0]
    return (
        np.concatenate([quadratic.axes, quadratic.axes[:, ::-1]]),
        np.concatenate([separations, -separations]),
        np.tile(-quadratic.coefficients / 2, 2),
    )


def lattice_momentum_squared(momenta: Sequence[NDArray], weights: Sequence[float]) -> NDArray:
    """k̂² = Σ f_μ (2 sin k_μ/2)², from four components that broadcast together."""
    squares = [f * (2 * np.sin(k / 2)) ** 2 for f, k in zip(weights, momenta, strict=True)]
    return squares[0] + squares[1] + squares[2] + squares[3]


def _invert_in_place(matrix: NDArray) -> None:
    """Gauss–Jordan, which needs no pivoting on positive matrices and vectorises over momenta."""
    for pivot in range(4):
        scale = 1 / matrix[pivot, pivot].real
        matrix[pivot, pivot] = 1
        matrix[pivot] *= scale
        for row in range(4):
            if row != pivot:
                factor = matrix[row, pivot].copy()
                matrix[row, pivot] = 0
                matrix[row] -= factor * matrix[pivot]


def landau_propagator(
    kernel: NDArray, momenta: Sequence[NDArray], weights: Sequence[float]
) -> NDArray:
    """D = (K + (f k̂)(f k̂)ᵀ)⁻¹ − k̂ k̂ᵀ/k̂⁴, or 0 at k = 0. It overwrites `kernel`."""
    gauge_mode = [f * 2 * np.sin(k / 2) for f, k in zip(weights, momenta, strict=True)]
    is_zero_mode = lattice_momentum_squared(momenta, weights) == 0
    for mu, nu in np.ndindex(4, 4):
        kernel[mu, nu] += gauge_mode[mu] * gauge_mode[nu]
    kernel[:, :, is_zero_mode] = np.eye(4)[:, :, None]
    _invert_in_place(kernel)
    kernel[:, :, is_zero_mode] = 0
    change_gauge(kernel, momenta, weights, -1.0)
    return kernel


def change_gauge(
    propagator: NDArray, momenta: Sequence[NDArray], weights: Sequence[float], change: float
) -> None:
    """Raise the gauge parameter α by `change`, in place."""
    if change:
        hats = [2 * np.sin(k / 2) for k in momenta]
        longitudinal = change * ghost_propagator(momenta, weights) ** 2
        for mu, nu in np.ndindex(4, 4):
            propagator[mu, nu] += hats[mu] * hats[nu] * longitudinal


def ghost_propagator(momenta: Sequence[NDArray], weights: Sequence[float]) -> NDArray:
    """1/k̂², or 0 at k = 0."""
    squared = lattice_momentum_squared(momenta, weights)
    return np.divide(1, squared, out=np.zeros_like(squared), where=squared > 0)
