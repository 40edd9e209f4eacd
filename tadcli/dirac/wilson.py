"""Wilson and clover quarks of one mass: M = A − H, with the terms of `hopping` and `clover`.

Complete an even field x to X = (x, A⁻¹ H x), and y = Q x likewise to Y. Then
x† dK x = 2 Re Y† γ5 (dA − dH) X.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from tadcli.dirac import clover
from tadcli.dirac.even_odd import Operator
from tadcli.dirac.packed_links import PackedLinks
from tadcli.dirac.sites import ODD
from tadcli.dirac.spin import halves, projected
from tadcli.lattice.lanes import (
    LANES,
    Complex,
    Kind,
    LaneArray,
    Matrix,
    Memory,
    Real,
    Scalar,
    Vector,
    flipped,
    kernel,
    switch,
    traced,
)
from tadcli.theory.paths import AXES


def _times(unit: complex, number: Complex) -> Complex:
    turned = number.times_i() if unit.imag else number
    return turned if unit.real + unit.imag > 0 else -turned


def _half_spinor(axis: int, sign: int, field: Memory, site: Scalar) -> Vector:
    return Vector.of_complexes(projected(axis, sign, field[site].complexes(), _times))


@traced
def _plus_outer(
    total: Matrix,
    weight: Real,
    axis: Scalar,
    right: Memory,
    there: Scalar,
    bits: Scalar,
    left: Memory,
    site: Scalar,
) -> Matrix:
    """Add the cofactor of weight Re left(site)† γ5 (1 − γ) L right(there)."""
    ahead = flipped(switch(axis, [partial(_half_spinor, a, -1, right, there) for a in AXES]), bits)
    here = switch(axis, [partial(_half_spinor, a, 1, left, site) for a in AXES]) * weight
    rows = total.rows
    for column, row in zip(halves(ahead.complexes()), halves(here.complexes()), strict=True):
        rows = [
            [entry.plus_product(a, b.conj()) for entry, b in zip(entries, row, strict=True)]
            for entries, a in zip(rows, column, strict=True)
        ]
    return Matrix(rows)


@kernel
def _add_cofactors(
    worker: int,
    start: int,
    stop: int,
    neighbours: NDArray,
    fields: tuple[LaneArray, LaneArray],
    weight: float,
    cofactors: LaneArray,
    block_cofactors: LaneArray,
) -> None:
    for site in range(start, stop):
        clover.add_outer(block_cofactors, site, weight, fields[0][site], fields[1][site])
        for axis in range(4):
            there, bits = divmod(neighbours[site, 0, axis, 0], LANES)
            total = cofactors[4 * site + axis]
            for k in range(2):
                right, left = fields[k], fields[1 - k]
                total = _plus_outer(total, -2 * weight, axis, right, there, bits, left, site)
            cofactors[4 * site + axis] = total


class Wilson(Operator):
    stages, spins = 2, 4

    def __init__(self, links: PackedLinks, name: str, mass: float) -> None:
        super().__init__(links, name)
        self.mass, self.spatial_weight = mass, links.quark.spatial_weight
        size, count = (2 * self.sites.layout.colours) ** 2, 2 * self.sites.owned_count
        self._all_blocks = {s: LaneArray(Kind("vector", size, s), count) for s in (False, True)}
        self._log_dets = {single: np.zeros(self.sites.owned_count) for single in (False, True)}
        self._block_cofactors = LaneArray(Kind("vector", size, True), count)
        self._image = self.field(single=True)

    def heavier(self, rise: float) -> "Wilson":
        return Wilson(self.links, str(self), self.mass + rise)

    def log_det_odd(self) -> float:
        self.stencil(single=False)
        return self.sites.total(self._log_dets[False])

    def add_derivative(self, fields: Sequence[LaneArray], weights: Sequence[float]) -> None:
        sites, image, share = self.sites, self._image, self.sites.team.share
        cofactors = self._cofactors[0], self._block_cofactors
        for field, weight in zip(fields, weights, strict=True):
            self.apply(field, image)
            self.hop(ODD, image, image)
            sites.halos[ODD].fill(image)
            arguments = sites.neighbours, (field, image), weight, *cofactors
            share(_add_cofactors, sites.owned_count, self.products, *arguments)

    def add_local_derivative(self, weight: float) -> None:
        sites, blocks = self.sites, self.stencil(single=True)[-1]
        pulled = self._block_cofactors, weight, blocks, self._leaf_cofactors
        sites.team.share(clover.pull_back_blocks, sites.owned_count, 4, sites.even_count, *pulled)

    def shift(self, mass: float) -> float:
        return 0.0

    def propagated(self, solution: LaneArray, mass: float) -> LaneArray:
        field = self.field()
        self.apply(solution, field)
        self.hop(ODD, field, field)
        return field

    def _blocks(self, single: bool) -> LaneArray:
        sites, blocks = self.sites, self._all_blocks[single]
        diagonal = self.mass + 1 + 3 * self.spatial_weight
        arguments = self.links.leaves(single), diagonal, blocks, self._log_dets[single]
        share = sites.team.share
        share(clover.build_blocks, sites.owned_count, self.products, sites.even_count, *arguments)
        return blocks
