"""The separations x that the symmetries leave of a sum, each with the number that it stands for.

A mirror reflects the distance between the centres of two links or loops, which is x plus half a
site along some axes. Those `offsets` therefore decide which x are kept.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tadcli.perturbation.exact.graded import GradedAxis
from tadcli.perturbation.exact.modes import mirror_weights
from tadcli.perturbation.vector_code import LANES
from tadcli.theory.paths import AXES, TIME

#: On graded axes the propagators of so many pairs of links are held at once, on one slice.
BATCH_LINK_PAIRS = 1024
# Enough to hide Python's overhead, and few enough for a Fourier sum to stay in the cache.
_SLICE_SITES = 8192


class Region(NamedTuple):
    """A product of four lists of sites, with a product of weights."""

    sites: tuple[NDArray[np.int64], ...]
    weights: tuple[NDArray[np.float64], ...]


class Patch(NamedTuple):
    """Part of a product of `sites`, in blocks of `LANES` times whose first indices are `blocks`."""

    sites: tuple[NDArray[np.int64], ...]
    blocks: NDArray[np.int64]
    weights: NDArray[np.float64]

    @classmethod
    def of(cls, region: Region, fixing: Sequence[tuple[int, ...]]) -> "Patch":
        """A whole region, for a summand that the permutations `fixing` do not change."""
        *spatial, temporal = region.weights
        rows, weights = _distinct_sites(np.einsum("i,j,k->ijk", *spatial), fixing)
        times = np.arange(0, len(temporal), LANES)
        blocks = np.column_stack([np.repeat(rows, len(times), axis=0), np.tile(times, len(rows))])
        padded = np.concatenate([temporal, np.zeros(-len(temporal) % LANES)])
        return cls(region.sites, blocks, np.outer(weights, padded).reshape(-1, LANES))


def _distinct_sites(weights: NDArray, fixing: Sequence[tuple[int, ...]]) -> tuple[NDArray, NDArray]:
    """Gather the weight of each orbit of spatial sites on one of them."""
    numbers = np.arange(weights.size).reshape(weights.shape)
    first_image = np.min([numbers.transpose(order[:3]) for order in fixing], axis=0)
    gathered = np.bincount(first_image.ravel(), weights.ravel())
    (kept,) = np.nonzero(gathered)
    return np.transpose(np.unravel_index(kept, weights.shape)), gathered[kept]


def distinct_components(
    permutations: Sequence[tuple[int, ...]], hermitian: bool = True
) -> Iterator[tuple[int, int, int]]:
    """(μ, ν, how many components it stands for). If `hermitian`, μν also stands for νμ."""
    components = [(mu, nu) for mu in AXES for nu in AXES if mu <= nu or not hermitian]
    for mu, nu in components:
        images = {(order[mu], order[nu]) for order in permutations} & set(components)
        if (mu, nu) == min(images):
            yield mu, nu, len(images) * (2 if hermitian and mu != nu else 1)


def link_offsets(mu: int, nu: int) -> tuple[float, ...]:
    """From the middle of a link along ν to that of one along μ, if they start at one site."""
    return tuple(((axis == mu) - (axis == nu)) / 2 for axis in AXES)


class Rows(NamedTuple):
    """Rows along time of one component: spatial `sites` (rows, 3) and `weights` (rows, times)."""

    mu: int
    nu: int
    sites: NDArray[np.int64]
    weights: NDArray[np.float64]

    @property
    def times(self) -> int:
        return self.weights.shape[1]


@dataclass(frozen=True)
class Domain:
    """A lattice with the mirror axes and the axis permutations that its summand respects."""

    size: tuple[int, ...]
    folded: tuple[bool, ...]
    permutations: Sequence[tuple[int, ...]]

    @property
    def high(self) -> NDArray[np.int64]:
        """The far corner of the sites that are kept; the near one is the origin."""
        size = np.array(self.size)
        return np.where(self.folded, (size + 1) // 2, size - 1)

    def region(self, offsets: Sequence[float]) -> Region:
        weights = [self._weights(axis, offset) for axis, offset in enumerate(offsets)]
        return Region(tuple(map(np.flatnonzero, weights)), tuple(w[w > 0] for w in weights))

    def patches(
        self, offsets: Sequence[float], fixing: Sequence[tuple[int, ...]], most_sites: int
    ) -> list[Patch]:
        """The whole sum, in parts of about `most_sites`."""
        sites, blocks, weights = Patch.of(self.region(offsets), fixing)
        step = max(1, most_sites // LANES)
        parts = (slice(start, start + step) for start in range(0, len(blocks), step))
        return [Patch(sites, blocks[part], weights[part]) for part in parts]

    def chunks(self, sites_per_chunk: int, hermitian: bool) -> Iterator[Rows]:
        """The whole of Σ_x Σ_μν, for `Bubble`."""
        rows_per_chunk = max(1, sites_per_chunk // (self.high[TIME] + 1))
        for mu, nu, copies in distinct_components(self.permutations, hermitian):
            *spatial, temporal = map(self._weights, AXES, link_offsets(mu, nu))
            fixing = [order for order in self.permutations if (order[mu], order[nu]) == (mu, nu)]
            sites, weights = _distinct_sites(np.einsum("i,j,k->ijk", *spatial), fixing)
            for start in range(0, len(sites), rows_per_chunk):
                part = slice(start, start + rows_per_chunk)
                yield Rows(mu, nu, sites[part], copies * np.outer(weights[part], temporal))

    def _weights(self, axis: int, offset: float) -> NDArray[np.float64]:
        if not self.folded[axis]:
            return np.ones(self.size[axis])
        return mirror_weights(np.arange(self.high[axis] + 1) + offset, self.size[axis])


@dataclass(frozen=True)
class GradedDomain:
    """As `Domain`, for infinite volume with four mirrors."""

    axes: tuple[GradedAxis, ...]
    permutations: Sequence[tuple[int, ...]]
    folded = (True,) * 4

    def region(self, offsets: Sequence[float]) -> Region:
        sites, weights = [], []
        for axis, offset in zip(self.axes, offsets, strict=True):
            sites.append((axis.sites(abs(offset)) - offset).astype(np.int64))
            weights.append(axis.site_weights(abs(offset)))
        return Region(tuple(sites), tuple(weights))

    def slices(self, offsets: Sequence[float], fixing: Sequence[tuple[int, ...]]) -> list[Patch]:
        """The whole sum, cut across the first axis, as Fourier sums go to products of sites.

        For other `offsets` the slices are the same but for a shift.
        """
        (x, *sites), (w, *weights) = self.region(offsets)
        step = max(1, _SLICE_SITES // math.prod(map(len, sites)))
        parts = (slice(start, start + step) for start in range(0, len(x), step))
        within_slices = [order for order in fixing if order[0] == 0]
        return [Patch.of(Region((x[p], *sites), (w[p], *weights)), within_slices) for p in parts]
