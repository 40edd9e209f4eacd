"""Landau gauge, Σ f_μ ∇*_μ log U_μ = 0, solved exactly order by order. All ranks must call.

A transformation exp(g^k ω) changes the term in g^k of log U by −∇ω and leaves the lower ones alone,
so each order takes one Laplace equation. The momenta are transformed too. As the dynamics is gauge
covariant, the chain can then go on from the fixed field, and its gauge modes never drift.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.group import dagger, project
from tadcli.lattice.lanes import LaneArray, kernel
from tadcli.lattice.layout import HELD
from tadcli.lattice.parallel.halo import Halo
from tadcli.lattice.programs.products import Leaf
from tadcli.lattice.programs.stencil import links_read
from tadcli.lattice.transforms.fourier import FourierTransform
from tadcli.stochastic.arithmetic import (
    Series,
    as_matrix,
    logarithm,
    plus_product,
    plus_scaled,
    zero,
)
from tadcli.stochastic.bundle import bundle
from tadcli.stochastic.field import Fields, SeriesField
from tadcli.stochastic.neighbours import Neighbours, fetched, locate, neighbours
from tadcli.theory.paths import AXES, ORIGIN, step
from tadcli.theory.quadratic import direction_weights


@kernel
def _logarithms(
    worker: int, start: int, stop: int, fields: Fields, order: int, logs: LaneArray
) -> None:
    sites, links, _, scratch, orders = fields
    work = 2 * worker * orders
    for row in range(start, stop):
        for link in range(4 * sites[row, HELD], 4 * sites[row, HELD] + 4):
            logarithm((links, link * orders), order, (scratch, work))
            logs[link] = scratch[work + order - 1]


@kernel
def _divergence(
    worker: int,
    start: int,
    stop: int,
    inputs: tuple[Fields, LaneArray, NDArray],
    behind: Neighbours,
    divergence: LaneArray,
) -> None:
    (sites, _, _, scratch, orders), logs, weights = inputs
    spare = scratch, 2 * worker * orders
    for row in range(start, stop):
        total = zero(logs)
        for axis in range(4):
            held, seam = locate(behind, sites, row, axis)
            arriving = fetched(behind, seam, (logs, 4 * held + axis), spare)
            total = plus_scaled(total, weights[axis], logs[4 * sites[row, HELD] + axis] - arriving)
        divergence[row] = project(total)


@kernel
def _generators(
    worker: int, start: int, stop: int, sites: NDArray, solution: LaneArray, omega: LaneArray
) -> None:
    for row in range(start, stop):
        omega[sites[row, HELD]] = as_matrix(-1.0 * solution[row])


@kernel
def _exponentiate(powers: Series, count: int) -> None:
    """From ω in the first item, ω^m/m! for m up to `count`."""
    terms, first = powers
    for m in range(1, count):
        terms[first + m] = (1 / (m + 1)) * (terms[first + m - 1] @ terms[first])


@kernel
def _sandwich(
    series: Series, unit: float, left: Series, right: Series, order: int, orders: int
) -> None:
    """X ← L X R†, where X has `unit` as its term in g⁰, and L and R are series in g^order."""
    (terms, first), (lefts, first_left), (rights, first_right) = series, left, right
    for k in range(orders - 1, order - 2, -1):
        total = terms[first + k]
        for m in range(k // order):
            total = plus_product(total, lefts[first_left + m], terms[first + k - (m + 1) * order])
        if (k + 1) % order == 0:
            total = plus_scaled(total, unit, lefts[first_left + k // order])
        terms[first + k] = total
    for k in range(orders - 1, order - 2, -1):
        total = terms[first + k]
        for m in range(k // order):
            inverse = dagger(rights[first_right + m])
            total = plus_product(total, terms[first + k - (m + 1) * order], inverse)
        if (k + 1) % order == 0:
            total = plus_scaled(total, unit, dagger(rights[first_right + k // order]))
        terms[first + k] = total


@kernel
def _transform(
    worker: int,
    start: int,
    stop: int,
    fields: Fields,
    order: int,
    omega: LaneArray,
    ahead: Neighbours,
) -> None:
    sites, links, momenta, scratch, orders = fields
    here, there = (scratch, 2 * worker * orders), (scratch, (2 * worker + 1) * orders)
    for row in range(start, stop):
        scratch[here[1]] = omega[sites[row, HELD]]
        _exponentiate(here, orders // order)
        for axis in range(4):
            held, seam = locate(ahead, sites, row, axis)
            scratch[there[1]] = fetched(ahead, seam, (omega, held), there)
            _exponentiate(there, orders // order)
            link = (4 * sites[row, HELD] + axis) * orders
            _sandwich((links, link), 1.0, here, there, order, orders)
            _sandwich((momenta, link), 0.0, here, here, order, orders)


class SeriesGauge:
    """Takes a series field to Landau gauge, with the weights f of an anisotropy."""

    def __init__(self, field: SeriesField, chi: float) -> None:
        self._field, layout = field, field.layout
        self._weights, self._fourier = direction_weights(chi), FourierTransform(layout)
        self._inverse_khat2 = self._fourier.multiplier(lambda k: 1 / self._khat2(k))
        behind, ahead = ([step(ORIGIN, sign * (axis + 1)) for axis in AXES] for sign in (-1, 1))
        self._behind, self._ahead = neighbours(layout, behind), neighbours(layout, ahead)
        self._log_halo = Halo(layout, links_read(layout, list(map(Leaf, behind, AXES))))
        sites_ahead = links_read(layout, list(map(Leaf, ahead, AXES)))
        self._omega_halo = Halo(layout, np.any(sites_ahead, axis=1)[:, None])
        self._logs, self._omega = (layout.matrices(n * layout.held_count) for n in (4, 1))
        self._inputs = bundle(tuple(field.arrays), self._logs, self._weights)
        self._algebra = layout.algebra(len(layout.sites))

    def fix(self) -> None:
        field, sites, team = self._field, self._field.layout.sites, self._field.layout.team
        fields = field.arrays
        for order in range(1, field.orders + 1):
            field.layout.pause()
            team.share(_logarithms, len(sites), order**3, fields, order, self._logs)
            self._log_halo.fill(self._logs)
            team.share(_divergence, len(sites), 4, self._inputs, self._behind, self._algebra)
            self._fourier.multiply(self._algebra, self._algebra, self._inverse_khat2)
            team.share(_generators, len(sites), 1, sites, self._algebra, self._omega)
            self._omega_halo.fill(self._omega)
            products = 16 * field.products // order**2 + 4
            team.share(_transform, len(sites), products, fields, order, self._omega, self._ahead)

    def _khat2(self, momenta: Sequence[NDArray]) -> NDArray:
        """It is never zero under a twist."""
        terms = (4 * f * np.sin(k / 2) ** 2 for f, k in zip(self._weights, momenta, strict=True))
        return sum(terms, np.zeros(()))
