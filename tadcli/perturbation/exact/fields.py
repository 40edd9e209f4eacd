"""Two-point functions in position space, such as g_μν(x) = ⟨A_μ(x) A_ν(0)⟩.

A link is labelled by its starting site. Each colour sector has one real channel, the sum of its
real and imaginary parts: see `ColourSectors.couplings`.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tadcli.perturbation.exact.domain import Patch
from tadcli.perturbation.exact.loop_links import LikeLoops, LoopPair, separations
from tadcli.perturbation.exact.modes import Grid, parity, separable
from tadcli.perturbation.rules.vertices import Vertex

#: Spare numbers after the last site, where a vector that overhangs the box may be loaded.
OVERHANG = 16

#: Pairs of loops, each with some of its separations, whose propagators are fetched together.
Batch = Sequence[tuple[LoopPair, Patch]]

_HALF_LINKS = np.eye(4) / 2


class Gathering(NamedTuple):
    """Where a kernel finds the propagators between two loops, as a vector along time.

    That from link i to link l is at buffer[channels[sector] + starts[block] + offsets[i, l]].
    """

    buffer: NDArray[np.float64]
    channels: NDArray[np.int64]
    starts: NDArray[np.int64]
    offsets: NDArray[np.int64]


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
        for mu, nu in np.ndindex(tensor.shape[:2]):
            self.fill_component(pair, grid, tensor, (mu, nu))

    def fill_component(
        self, pair: tuple[int, int], grid: Grid, tensor: NDArray, component: tuple[int, int]
    ) -> None:
        (sector, opposite), (mu, nu) = pair, component
        box = zip(self.low, self.high, _HALF_LINKS[mu] - _HALF_LINKS[nu], strict=True)
        positions = [np.arange(low, high + 1) + offset for low, high, offset in box]
        if grid.dtype is float:
            separable(tensor[mu, nu], grid.waves(positions, mu, nu), self.values[sector, mu, nu])
            return
        waves = grid.fourier_sum(tensor[mu, nu], positions, mu, nu)
        if sector == opposite:
            self.values[sector, mu, nu] = waves.real
        else:
            self.values[sector, mu, nu] = waves.real + waves.imag
            self.values[opposite, mu, nu] = waves.real - waves.imag

    def constant(self, tensor: NDArray[np.float64]) -> "Field":
        """A field that has one value everywhere, and takes no memory."""
        return _ConstantField(self, tensor)

    def at_origin(self) -> NDArray[np.float64]:
        """The diagonal at x = 0, shaped (sectors, 4)."""
        return np.einsum("smm->sm", self.values[:, :, :, *-self.low])

    def within(self, loops: LikeLoops) -> NDArray[np.float64]:
        """σ_i σ_j times the propagator between two links, shaped (sectors, loops, i, j)."""
        origins = self.strides[0] * np.arange(len(self.values)) - self.low @ self.strides[3:]
        return loops.signs * self.buffer[np.add.outer(origins, loops.places @ self.strides[1:])]

    def on(self, mu: int, nu: int, sites: Sequence[NDArray]) -> NDArray[np.float64]:
        """A component on a product of four runs of sites, with the sector as its first index."""
        x, y, z, t = (
            slice(*(run[[0, -1]] - low + (0, 1))) for run, low in zip(sites, self.low, strict=True)
        )
        return self.values[:, mu, nu, x, y, z, t]

    def gatherings(self, batch: Batch) -> list[Gathering]:
        return [self._gathering(*each) for each in batch]

    def _gathering(self, pair: LoopPair, patch: Patch) -> Gathering:
        sector, mu, nu, *space = self.strides
        first = np.array([sites[0] for sites in patch.sites]) - self.low
        offsets = (separations(pair.left, pair.right) + first) @ space
        offsets += np.add.outer(mu * pair.left.axes, nu * pair.right.axes)
        channels = sector * np.arange(len(self.values))
        return Gathering(self.buffer, channels, patch.blocks @ space, offsets)

    def between(self, vertex: Vertex, first: int, second: int) -> NDArray[np.float64]:
        """The propagator that joins two legs of each term, shaped (sectors, terms)."""
        x, y, z, t = (vertex.sites[:, first] - vertex.sites[:, second] - self.low).T
        return self.values[:, vertex.axes[:, first], vertex.axes[:, second], x, y, z, t]

    def rows(
        self, mu: int, nu: int, sites: NDArray, times: int, shift: Sequence[int] = (0, 0, 0, 0)
    ) -> NDArray[np.float64]:
        """The values at x + shift on rows that run along time, shaped (sectors, rows, times)."""
        *spatial, start = shift - self.low
        return self.values[:, mu, nu][:, *(sites + spatial).T, start : start + times]


class _ConstantField(Field):
    def __init__(self, like: Field, tensor: NDArray[np.float64]) -> None:
        self.low, self.high = like.low, like.high
        self.values = np.broadcast_to(tensor.reshape(4, 4, 1, 1, 1, 1), like.values.shape)
        self.buffer = np.repeat(tensor.ravel(), OVERHANG)
        self.strides = OVERHANG * np.array([0, 4, 1, 0, 0, 0, 0])

    def on(self, mu: int, nu: int, sites: Sequence[NDArray]) -> NDArray[np.float64]:
        return self.values[:, mu, nu, :1, :1, :1, :1]


class UnboundedField(Field):
    """A field of one sector on a folded grid, whose Fourier sums go to any sites when asked."""

    def fill_component(
        self, pair: tuple[int, int], grid: Grid, tensor: NDArray, component: tuple[int, int]
    ) -> None:
        super().fill_component(pair, grid, tensor, component)
        self._grid, self._tensor = grid, tensor

    def on(self, mu: int, nu: int, sites: Sequence[NDArray]) -> NDArray[np.float64]:
        shifted = zip(sites, _HALF_LINKS[mu] - _HALF_LINKS[nu], strict=True)
        positions = [x + offset for x, offset in shifted]
        return self._grid.fourier_sum(self._tensor[mu, nu], positions, mu, nu)[None]

    def gatherings(self, batch: Batch) -> list[Gathering]:
        """The patches are one slice. Its pairs of links share most of their separations, and each
        different one is summed once."""
        sites = batch[0][1].sites
        steps, shape = [each - each[0] for each in sites], [len(each) for each in sites]

        @lru_cache(maxsize=8)
        def summed(mu: int, nu: int, shifts: tuple[float, ...]) -> NDArray[np.float64]:
            """Over the first few axes, which neighbours in the sorted list have in common."""
            if not shifts:
                return self._tensor[mu, nu]
            axis = len(shifts) - 1
            waves = self._grid.lines[axis].waves(steps[axis] + shifts[-1], parity(mu, nu)[axis])
            return summed(mu, nu, shifts[:-1]).reshape(waves.shape[1], -1).T @ waves.T

        wanted = [_first_separations(*each) for each in batch]
        distinct = sorted({entry for entries in wanted for entry in entries})
        buffer = np.empty(len(distinct) * math.prod(shape) + OVERHANG)
        buffer[-OVERHANG:] = 0
        rooms = buffer[:-OVERHANG].reshape(len(distinct), -1, shape[-1])
        for room, (mu, nu, (*space, time)) in zip(rooms, distinct, strict=True):
            waves = self._grid.lines[-1].waves(steps[-1] + time, parity(mu, nu)[-1])
            in_space = summed(mu, nu, tuple(space)).reshape(waves.shape[1], -1)
            # The two sines of a component μ ≠ ν lack a factor i each.
            np.matmul(in_space.T, waves.T if mu == nu else -waves.T, out=room)
        summed.cache_clear()
        offsets = {entry: number * math.prod(shape) for number, entry in enumerate(distinct)}
        return [
            Gathering(
                buffer,
                np.zeros(1, np.int64),
                np.ravel_multi_index(tuple(patch.blocks.T), shape),
                np.reshape([offsets[entry] for entry in entries], (len(pair.left.path), -1)),
            )
            for (pair, patch), entries in zip(batch, wanted, strict=True)
        ]


def _first_separations(pair: LoopPair, patch: Patch) -> list[tuple[int, int, tuple[float, ...]]]:
    """(μ, ν, r) for each two links, with r between their middles at the patch's first site.

    The propagator is then symmetric, so μ ≤ ν.
    """
    left, right = pair.left, pair.right
    apart = separations(left, right) + _HALF_LINKS[left.axes, None] - _HALF_LINKS[right.axes]
    places = (apart + [sites[0] for sites in patch.sites]).reshape(-1, 4).tolist()
    axes = product(left.axes.tolist(), right.axes.tolist())
    return [(min(both), max(both), tuple(r)) for both, r in zip(axes, places, strict=True)]
