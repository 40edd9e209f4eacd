"""Grids of momenta, and Fourier sums over them.

A grid is a product of four lines. Along a mirror axis only k ≥ 0 is kept: with fields at the
middles of their links, a tensor's component μν is odd in k_μ and k_ν if μ ≠ ν, and even otherwise.
The sums are small matrix products and not FFTs, so that they take folded, shifted and squashed
momenta alike, and give any range of sites, even beyond the lattice.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tadcli.perturbation.rules.propagator import kernel_terms
from tadcli.perturbation.rules.vertices import Vertex
from tadcli.theory.paths import AXES


def mirror_weights(positions: NDArray, period: float) -> NDArray[np.float64]:
    """How many points of a mirror-symmetric circle each position stands for."""
    inside = (positions > 0) & (positions < period / 2)
    return 2.0 * inside + (positions == 0) + (positions == period / 2)


def squash(angles: NDArray, strength: float) -> tuple[NDArray, NDArray]:
    """Lüscher and Weisz's k − α sin k, which crowds points near k = 0, and its Jacobian."""
    return angles - strength * np.sin(angles), 1 - strength * np.cos(angles)


def squashing_for(chi: float, size: int) -> float:
    """The strength 1 − 1/χL that hep-lat/0402033 suggests, and its value at χ = 1 below that."""
    return 1 - 1 / (max(chi, 1) * size)


class Line(NamedTuple):
    """The momenta along one axis, with weights that add up to 1."""

    momenta: NDArray[np.float64]
    weights: NDArray[np.float64]
    folded: bool

    @classmethod
    def of(cls, extent: int, shift: float, folded: bool, squashing: float = 0.0) -> "Line":
        """k = 2π(j + shift)/extent. Only a line without a shift can be folded."""
        steps = np.arange(extent // 2 + 1 if folded else extent)
        counts = mirror_weights(steps, extent) if folded else np.ones(extent)
        momenta, jacobian = squash(2 * np.pi * (steps + shift) / extent, squashing)
        return cls(momenta, counts * jacobian / extent, folded)

    def waves(self, positions: NDArray, odd: bool) -> NDArray:
        """The matrix that sums over this line. If folded and odd, it lacks a factor i."""
        angles = np.outer(positions, self.momenta)
        if not self.folded:
            return self.weights * np.exp(1j * angles)
        return self.weights * (np.sin(angles) if odd else np.cos(angles))


@dataclass(frozen=True)
class Grid:
    """The momenta of one colour sector. Tensors on it are shaped (4, 4, *shape)."""

    lines: tuple[Line, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(line.momenta) for line in self.lines)

    @property
    def momenta(self) -> Sequence[NDArray[np.float64]]:
        """The four components, shaped to broadcast together."""
        return np.meshgrid(*(line.momenta for line in self.lines), indexing="ij", sparse=True)

    @property
    def weights(self) -> NDArray[np.float64]:
        return np.einsum("i,j,k,l->ijkl", *(line.weights for line in self.lines))

    def kernel(self, quadratic: Vertex) -> NDArray:
        """K_μν(k) of a quadratic vertex. It is real if every axis is a mirror."""
        is_real = all(line.folded for line in self.lines)
        kernel = np.zeros((4, 4, *self.shape), float if is_real else complex)
        axes, separations, weights = kernel_terms(quadratic)
        for mu, nu in np.unique(axes, axis=0):
            terms = (axes == (mu, nu)).all(axis=1)
            a, b, c, d = (
                np.exp(1j * np.outer(separations[terms, axis], self.lines[axis].momenta))
                for axis in AXES
            )
            first = np.einsum("t,ti,tj->ijt", weights[terms], a, b)
            component = np.tensordot(first, c[:, :, None] * d[:, None, :], 1)
            kernel[mu, nu] = component.real if is_real else component
        return kernel

    def fourier_sum(
        self, values: NDArray, positions: Sequence[NDArray], mu: int, nu: int
    ) -> NDArray:
        """⟨exp(ik·r) values⟩ for the component μν of a tensor, at a product of four lists of r."""
        factor = 1 + 0j
        for axis, line in enumerate(self.lines):
            odd = (axis == mu) != (axis == nu)
            values = np.tensordot(values, line.waves(positions[axis], odd), (0, 1))
            factor *= 1j if odd and line.folded else 1
        return values * (factor if factor.imag else factor.real)

    def mean(self, tensor: NDArray) -> NDArray[np.float64]:
        """The real part of ⟨tensor⟩."""
        origin = [np.zeros(1)] * 4
        means = [self.fourier_sum(tensor[mu, nu], origin, mu, nu) for mu, nu in np.ndindex(4, 4)]
        return np.reshape(means, (4, 4)).real

    def mean_trace(self, first: NDArray, second: NDArray) -> float:
        """⟨Tr first · second⟩ of two Hermitian tensors."""
        trace = np.einsum("ab...,ba...->...", first, second).real
        return float(np.sum(self.weights * trace))
