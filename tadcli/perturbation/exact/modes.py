"""Grids of momenta, and Fourier sums over them.

A grid is a product of four lists of momenta, one for each axis. Along a mirror axis only k ≥ 0 is
kept, and the axis is called folded: with fields at the middles of their links, a tensor's
component μν is odd in k_μ and k_ν if μ ≠ ν, and even otherwise. The sums are small matrix products
and not FFTs, so that they take folded, shifted and unevenly spaced momenta alike, and give any
range of sites, even beyond the lattice.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, reduce
from itertools import combinations_with_replacement
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from tadcli.perturbation.rules.propagator import kernel_terms
from tadcli.perturbation.rules.vertices import Vertex
from tadcli.theory.paths import AXES

#: For each axis, whether a function changes sign when that axis is reflected.
Parity = tuple[bool, ...]

# Enough momenta to hide Python's overhead, and few enough for their tensors to stay in cache.
_SLAB_POINTS = 16384


@cache
def parity(*axes: int) -> Parity:
    """That of a tensor's component with these indices."""
    return tuple(axes.count(axis) % 2 == 1 for axis in AXES)


def separable(values: NDArray, matrices: Sequence[NDArray], out: NDArray | None = None) -> NDArray:
    """`values` with each of its axes multiplied by a matrix shaped (new length, old length).

    If there is a contiguous array `out`, the result is written to it.
    """
    *earlier, last = matrices
    for matrix in earlier:
        values = values.reshape(matrix.shape[1], -1).T @ matrix.T
    out = None if out is None else out.reshape(-1, len(last))
    values = np.matmul(values.reshape(last.shape[1], -1).T, last.T, out=out)
    return values.reshape([len(matrix) for matrix in matrices])


def matrix_product(first: NDArray, second: NDArray) -> NDArray:
    """The product of two tensors at each momentum."""
    return np.einsum("ab...,bc...->ac...", first, second)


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


def plane_waves(angles: NDArray, odd: bool, folded: bool = True) -> NDArray:
    """exp(i angles), or on a folded axis its part of one parity, without the i of the sine."""
    if not folded:
        return np.exp(1j * angles)
    return np.sin(angles) if odd else np.cos(angles)


class AxisMomenta(Protocol):
    """A rule for the mean over one component of the momentum."""

    @property
    def momenta(self) -> NDArray[np.float64]: ...
    @property
    def weights(self) -> NDArray[np.float64]: ...
    @property
    def folded(self) -> bool: ...
    def waves(self, positions: NDArray, odd: bool) -> NDArray: ...


class Line(NamedTuple):
    """The momenta along one axis, with weights that add up to 1."""

    momenta: NDArray[np.float64]
    weights: NDArray[np.float64]
    folded: bool

    @classmethod
    def of(cls, extent: int, shift: float, folded: bool, squashing: float = 0.0) -> "Line":
        """k = 2π(j + shift)/extent. To be folded, the shift must be 0 or ½."""
        steps = np.arange(extent) + shift
        steps = steps[steps <= extent / 2] if folded else steps
        counts = mirror_weights(steps, extent) if folded else np.ones(extent)
        momenta, jacobian = squash(2 * np.pi * steps / extent, squashing)
        return cls(momenta, counts * jacobian / extent, folded)

    def waves(self, positions: NDArray, odd: bool) -> NDArray:
        """The matrix that sums over these momenta. If folded and odd, it lacks a factor i."""
        return self.weights * plane_waves(positions[:, None] * self.momenta, odd, self.folded)


class FourierTerms(NamedTuple):
    """A function of position with few terms: its `weights` on a product of four `positions`."""

    positions: tuple[NDArray[np.float64], ...]
    weights: NDArray[np.float64]

    @classmethod
    def of(cls, places: NDArray, weights: NDArray) -> "FourierTerms":
        """From terms whose `places` are shaped (terms, 4)."""
        positions, indices = zip(
            *(np.unique(x, return_inverse=True) for x in places.T), strict=True
        )
        summed = np.zeros([len(each) for each in positions])
        np.add.at(summed, indices, weights)
        return cls(positions, summed)


@lru_cache(maxsize=64)
def _stencils(quadratic: Vertex) -> dict[tuple[int, int], FourierTerms]:
    """The components μ ≤ ν of a quadratic vertex that have any terms."""
    axes, separations, weights = kernel_terms(quadratic)
    chosen = {pair: (axes == pair).all(axis=1) for pair in combinations_with_replacement(AXES, 2)}
    return {
        pair: FourierTerms.of(separations[terms], weights[terms])
        for pair, terms in chosen.items()
        if terms.any()
    }


@dataclass(frozen=True)
class Grid:
    """The momenta of one colour sector. Tensors on it are shaped (4, 4, *shape)."""

    lines: tuple[AxisMomenta, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(line.momenta) for line in self.lines)

    @property
    def dtype(self) -> type:
        """Tensors are real if every axis is a mirror."""
        return float if all(line.folded for line in self.lines) else complex

    @property
    def momenta(self) -> Sequence[NDArray[np.float64]]:
        """The four components, shaped to broadcast together."""
        return np.ix_(*(line.momenta for line in self.lines))

    @cached_property
    def weights(self) -> NDArray[np.float64]:
        return reduce(np.multiply.outer, (line.weights for line in self.lines))

    def slabs(self) -> Iterator[tuple[slice, "Grid"]]:
        """Parts of the grid along its first axis, over which means add up."""
        first, *others = self.lines
        thickness = math.ceil(_SLAB_POINTS / math.prod(self.shape[1:]))
        for start in range(0, self.shape[0], thickness):
            part = slice(start, start + thickness)
            yield (
                part,
                Grid((Line(first.momenta[part], first.weights[part], first.folded), *others)),
            )

    def fourier_series(self, stencil: FourierTerms, odd: Parity) -> NDArray:
        """Σ_r exp(ik·r) stencil(r), without a factor i for each axis that is folded and odd."""
        matrices = [
            plane_waves(line.momenta[:, None] * positions, is_odd, line.folded)
            for line, positions, is_odd in zip(self.lines, stencil.positions, odd, strict=True)
        ]
        return separable(stencil.weights, matrices)

    def kernel(self, quadratic: Vertex) -> NDArray:
        """K_μν(k) of a quadratic vertex, averaged over the reflections of the folded axes."""
        kernel: NDArray = np.zeros((4, 4, *self.shape), self.dtype)
        for (mu, nu), stencil in _stencils(quadratic).items():
            kernel[mu, nu] = self._phase(mu, nu) * self.fourier_series(stencil, parity(mu, nu))
            kernel[nu, mu] = kernel[mu, nu].conj()
        return kernel

    def fourier_sum(
        self, values: NDArray, positions: Sequence[NDArray], mu: int, nu: int
    ) -> NDArray:
        """⟨exp(ik·r) values⟩ for the component μν of a tensor, at a product of four lists of r."""
        return separable(values, self.waves(positions, mu, nu))

    def waves(self, positions: Sequence[NDArray], mu: int, nu: int) -> list[NDArray]:
        """The four matrices of `fourier_sum`."""
        axes = zip(self.lines, positions, parity(mu, nu), strict=True)
        first, *others = (line.waves(each, odd) for line, each, odd in axes)
        return [self._phase(mu, nu) * first, *others]

    def mean(self, tensor: NDArray) -> NDArray[np.float64]:
        """The real part of ⟨tensor⟩."""
        means = (tensor.reshape(16, -1) @ self.weights.ravel()).real.reshape(4, 4)
        unfolded = np.array([not line.folded for line in self.lines])
        return means * (np.eye(4, dtype=bool) | np.outer(unfolded, unfolded))

    def mean_trace(self, first: NDArray, second: NDArray) -> float:
        """⟨Tr first · second⟩ of two Hermitian tensors."""
        trace = np.einsum("ab...,ba...->...", first, second).real
        return float(np.sum(self.weights * trace))

    def _phase(self, mu: int, nu: int) -> complex:
        """The factors i that the sines of the component μν lack."""
        return (1, 1j, -1)[(self.lines[mu].folded + self.lines[nu].folded) * (mu != nu)]
