"""The terms of Σ_x Σ_μν that the symmetries leave, each with the number that it stands for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tadcli.perturbation.exact.modes import mirror_weights
from tadcli.theory.paths import AXES, TIME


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

    def chunks(self, sites_per_chunk: int, hermitian: bool) -> Iterator[Rows]:
        """The whole sum. If the summand is `hermitian`, μν also stands for νμ."""
        components = [(mu, nu) for mu in AXES for nu in AXES if mu <= nu or not hermitian]
        rows_per_chunk = max(1, sites_per_chunk // (self.high[TIME] + 1))
        for mu, nu in components:
            images = {(order[mu], order[nu]) for order in self.permutations} & set(components)
            if (mu, nu) != min(images):
                continue
            copies = len(images) * (2 if hermitian and mu != nu else 1)
            *spatial, temporal = (self._weights(axis, mu, nu) for axis in AXES)
            sites, weights = self._distinct_sites(np.einsum("i,j,k->ijk", *spatial), mu, nu)
            for start in range(0, len(sites), rows_per_chunk):
                part = slice(start, start + rows_per_chunk)
                yield Rows(mu, nu, sites[part], copies * np.outer(weights[part], temporal))

    def _weights(self, axis: int, mu: int, nu: int) -> NDArray[np.float64]:
        if not self.folded[axis]:
            return np.ones(self.size[axis])
        between_midpoints = np.arange(self.high[axis] + 1) + ((axis == mu) - (axis == nu)) / 2
        return mirror_weights(between_midpoints, self.size[axis])

    def _distinct_sites(self, weights: NDArray, mu: int, nu: int) -> tuple[NDArray, NDArray]:
        """Gather the weight of each orbit, under the permutations that fix μ and ν, on one site."""
        numbers = np.arange(weights.size).reshape(weights.shape)
        fixing = [order for order in self.permutations if (order[mu], order[nu]) == (mu, nu)]
        first_image = np.min([numbers.transpose(order[:3]) for order in fixing], axis=0)
        gathered = np.bincount(first_image.ravel(), weights.ravel())
        (kept,) = np.nonzero(gathered)
        return np.transpose(np.unravel_index(kept, weights.shape)), gathered[kept]
