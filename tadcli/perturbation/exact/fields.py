"""Two-point functions in position space, such as g_μν(x) = ⟨A_μ(x) A_ν(0)⟩, on a box of sites.

A link is labelled by its starting site. Each colour sector has one real channel, the sum of its
real and imaginary parts: see `ColourSectors.couplings`.
"""

from collections.abc import Sequence
from copy import copy

import numpy as np
from numpy.typing import NDArray

from tadcli.perturbation.exact.modes import Grid
from tadcli.perturbation.rules.vertices import Vertex

#: Spare numbers after the last site, where a vector that overhangs the box may be loaded.
OVERHANG = 16


class Field:
    """`values[sector, μ, ν, x − low]` for low ≤ x ≤ high. A scalar has `components` = 1."""

    def __init__(self, sectors: int, low: NDArray, high: NDArray, components: int = 4) -> None:
        self.low, self.high = low, high
        shape = (sectors, components, components, *(high - low + 1))
        self.buffer = np.zeros(np.prod(shape) + OVERHANG)
        self.values = self.buffer[:-OVERHANG].reshape(shape)
        self.strides = np.array(self.values.strides) // self.values.itemsize

    def fill(self, pair: tuple[int, int], grid: Grid, tensor: NDArray) -> None:
        """Set a sector to the Fourier sum of a tensor on its grid, and its opposite to match."""
        sector, opposite = pair
        for mu, nu in np.ndindex(tensor.shape[:2]):
            between_midpoints = (np.eye(4)[mu] - np.eye(4)[nu]) / 2
            positions = [
                np.arange(low, high + 1) + offset
                for low, high, offset in zip(self.low, self.high, between_midpoints, strict=True)
            ]
            waves = grid.fourier_sum(tensor[mu, nu], positions, mu, nu)
            if sector == opposite:
                self.values[sector, mu, nu] = waves.real
            else:
                self.values[sector, mu, nu] = waves.real + waves.imag
                self.values[opposite, mu, nu] = waves.real - waves.imag

    def constant(self, tensor: NDArray[np.float64]) -> "Field":
        """A field on the same box that has one value everywhere, and takes no memory."""
        constant = copy(self)
        constant.values = np.broadcast_to(tensor.reshape(4, 4, 1, 1, 1, 1), self.values.shape)
        return constant

    def at_origin(self) -> NDArray[np.float64]:
        """The diagonal at x = 0, shaped (sectors, 4)."""
        return np.einsum("smm->sm", self.values[:, :, :, *-self.low])

    def between(self, vertex: Vertex, first: int, second: int) -> NDArray[np.float64]:
        """The line that joins two legs of each term, shaped (sectors, terms)."""
        x, y, z, t = (vertex.sites[:, first] - vertex.sites[:, second] - self.low).T
        return self.values[:, vertex.axes[:, first], vertex.axes[:, second], x, y, z, t]

    def rows(
        self, mu: int, nu: int, sites: NDArray, times: int, shift: Sequence[int] = (0, 0, 0, 0)
    ) -> NDArray[np.float64]:
        """The values at x + shift on rows that run along time, shaped (sectors, rows, times)."""
        *spatial, start = shift - self.low
        return self.values[:, mu, nu][:, *(sites + spatial).T, start : start + times]
