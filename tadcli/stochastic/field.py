"""The links and momenta of stochastic perturbation theory. All ranks must call.

Each link is U = 1 + Σ g^k U_k. The twist is in the boundary condition U(x + L_ν) = Ω_ν U(x) Ω_ν†
and not in the links, so that the term in g⁰ is the unit matrix everywhere.
"""

import numpy as np
from numpy.typing import NDArray

from tadcli.errors import InputError
from tadcli.lattice.lanes import LaneArray, kernel
from tadcli.lattice.layout import HELD, Layout
from tadcli.lattice.matrix_field import MatrixField
from tadcli.stochastic.arithmetic import antihermitian, logarithm, multiply_by_exp, overlap, zero
from tadcli.stochastic.bundle import bundle

#: (sites, links, momenta, scratch, orders)
Fields = tuple[NDArray, LaneArray, LaneArray, LaneArray, int]


@kernel
def _reunitarise(
    worker: int,
    start: int,
    stop: int,
    sites: NDArray,
    links: LaneArray,
    orders: int,
    scratch: LaneArray,
) -> None:
    log, work = 2 * worker * orders, (2 * worker + 1) * orders
    for row in range(start, stop):
        for axis in range(4):
            link = (4 * sites[row, HELD] + axis) * orders
            logarithm((links, link), orders, (scratch, log))
            for k in range(orders):
                scratch[log + k] = antihermitian(scratch[log + k])
                links[link + k] = zero(links)
            multiply_by_exp((links, link), (scratch, log), 1.0, orders, (scratch, work))


@kernel
def _find_largest(
    worker: int, start: int, stop: int, sites: NDArray, links: LaneArray, largest: NDArray
) -> None:
    orders = largest.shape[1]
    for row in range(start, stop):
        for k in range(orders):
            most = 0.0
            for axis in range(4):
                term = links[(4 * sites[row, HELD] + axis) * orders + k]
                most = max(most, overlap(term, term))
            largest[row, k] = most


class SeriesField:
    """The vacuum at rest. The term in g^k of a link is item (4 × held + axis) × orders + k − 1."""

    def __init__(self, layout: Layout, orders: int) -> None:
        if not layout.twist.directions:
            raise InputError("Stochastic perturbation theory needs a twist, to remove zero modes.")
        self.layout, self.orders = layout, orders
        #: The links and the momenta, for their passage to and from files.
        self.parts = MatrixField(layout, 4 * orders), MatrixField(layout, 4 * orders)
        self.links, self.momenta = (part.matrices for part in self.parts)
        self.links.data[:] = self.momenta.data[:] = 0
        #: Room for two series for each thread.
        self.scratch = layout.matrices(2 * orders * layout.team.size)
        self.arrays: Fields = bundle(layout.sites, self.links, self.momenta, self.scratch, orders)
        #: The matrix products in one product of series.
        self.products = max(orders * (orders - 1) // 2, 1)

    def reunitarise(self) -> None:
        """U ← exp 𝒜[log U]. Left alone, the rounding errors of low orders grow in the high ones."""
        sites = self.layout.sites
        arguments = sites, self.links, self.orders, self.scratch
        self.layout.team.share(_reunitarise, len(sites), 16 * self.products, *arguments)

    def largest_terms(self) -> NDArray[np.float64]:
        """A bound on the norm of any link's term, for each order from g¹."""
        sites = self.layout.sites
        by_site = np.empty((len(sites), self.orders))
        self.layout.team.share(_find_largest, len(sites), self.orders, sites, self.links, by_site)
        largest = by_site.max(axis=0)
        self.layout.ranks.reduce_in_place(largest, "MAX")
        return np.sqrt(self.layout.colours * largest)
