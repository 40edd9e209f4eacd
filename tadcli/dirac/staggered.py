"""Staggered quarks, with or without fat links and a Naik term. One operator serves every mass.

With the Hermitian hopping term H, K = H_eo H_oe. For X = (x, H x) on the even and the odd sites,
x† dK x = X† dH X.
"""

from collections.abc import Sequence

from numpy.typing import NDArray

from tadcli.dirac.even_odd import Operator
from tadcli.dirac.sites import ODD
from tadcli.lattice.lanes import LANES, LaneArray, Matrix, Real, Vector, flipped, kernel, traced


@traced
def _plus_outer(total: Matrix, ahead: Vector, here: Vector, weight: Real) -> Matrix:
    right, left = ahead.complexes(), (here * weight).complexes()
    return Matrix.build(total.size, lambda a, b: total[a, b].plus_product(right[a], left[b].conj()))


@kernel
def _add_cofactors(
    worker: int,
    start: int,
    stop: int,
    neighbours: NDArray,
    distance: int,
    field: LaneArray,
    weight: float,
    cofactors: LaneArray,
) -> None:
    for site in range(start, stop):
        for axis in range(4):
            code, link = neighbours[site, distance, axis, 0], 4 * site + axis
            ahead = flipped(field[code // LANES], code % LANES)
            cofactors[link] = _plus_outer(cofactors[link], ahead, field[site], 2 * weight)


class Staggered(Operator):
    stages, spins = 1, 1

    def add_derivative(self, fields: Sequence[LaneArray], weights: Sequence[float]) -> None:
        sites = self.sites
        for field, weight in zip(fields, weights, strict=True):
            self.hop(ODD, field, field)
            sites.halos[ODD].fill(field)
            for distance, cofactors in enumerate(self._cofactors):
                arguments = sites.neighbours, distance, field, weight, cofactors
                sites.team.share(_add_cofactors, sites.owned_count, 2, *arguments)

    def shift(self, mass: float) -> float:
        return mass * mass

    def propagated(self, solution: LaneArray, mass: float) -> LaneArray:
        self.hop(ODD, solution, solution)
        solution.data[: self.sites.even_count] *= mass
        return solution

    def _blocks(self, single: bool) -> LaneArray:
        return LaneArray(self.kind(single), 0)
