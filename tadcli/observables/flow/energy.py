"""The action density and the topological charge of a field. All ranks must call.

With G_μν = 𝒜[the four leaves of the clover]/4, and Tr not divided by N,

    E_clover = −Σ_{μ<ν} Tr G²    E_plaquette = 2 Σ_{μ<ν} Re Tr (1 − P)
    Q = −Σ_x ε_μνρσ Tr G_μν G_ρσ / 32π²
"""

import math

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.group import project
from tadcli.lattice.lanes import LaneArray, Matrix, Scalar, Vector, kernel, traced
from tadcli.lattice.layout import Layout
from tadcli.lattice.parallel.halo import Halo
from tadcli.lattice.programs.assembler import assemble_value
from tadcli.lattice.programs.products import loop_sum
from tadcli.lattice.programs.program import Machine, Programs, value_at
from tadcli.lattice.programs.stencil import links_read
from tadcli.observables.flow.settings import Energy
from tadcli.theory.actions import Loop
from tadcli.theory.paths import rectangle

# Each spatial plane is followed by its dual, and ε is +1 for the four directions in that order.
_PLANES = (1, 2), (3, 4), (3, 1), (2, 4), (2, 3), (1, 4)


def _clover(mu: int, nu: int) -> list[Loop]:
    """Two leaves are reversed, which under 𝒜 is a sign, to share links with the others."""
    if mu > nu:
        return [Loop(path, -weight) for path, weight in _clover(nu, mu)]
    return [
        Loop(path, side / 4)
        for side in (1, -1)
        for path in (rectangle(mu, side * nu), rectangle(side * nu, -mu))
    ]


@traced
def _dot(x: Vector, y: Vector) -> Scalar:
    return x.dot(y).total()


@traced
def _from_unit(loop: Matrix) -> Scalar:
    """2 Re Tr (1 − P), as a sum of squares, in which nothing cancels."""
    rows = [[z - (i == j) for j, z in enumerate(row)] for i, row in enumerate(loop.rows)]
    return Matrix(rows).norm2().total()


@kernel
def _densities(
    worker: int,
    start: int,
    stop: int,
    sites: NDArray,
    links: LaneArray,
    machine: Machine,
    factors: NDArray,
    densities: NDArray,
) -> None:
    for row in range(start, stop):
        for column in range(len(densities)):
            densities[column, row] = 0.0
        magnetic = project(links[0])
        # One call of the interpreter, which is inlined, keeps the compiling short.
        for program in range(len(factors)):
            value = value_at(worker, program, sites, row, links, machine)
            if program >= 6:
                densities[2 + program % 2, row] += _from_unit(value)
                continue
            strength = factors[program] * project(value)
            densities[program % 2, row] += _dot(strength, strength)
            if program % 2:
                densities[4, row] += _dot(magnetic, strength)
            magnetic = strength


class EnergyMeter:
    """Measures the `Energy` of any links on a layout."""

    def __init__(self, layout: Layout) -> None:
        sums = [_clover(*plane) for plane in _PLANES] + [
            [Loop(rectangle(*sorted(plane)), 1.0)] for plane in _PLANES
        ]
        assemblies, factors = zip(*(assemble_value(loop_sum(s)) for s in sums), strict=True)
        self._layout, self._factors = layout, np.array(factors)
        self._programs = Programs(layout, assemblies)
        self._halo = Halo(layout, links_read(layout, self._programs.leaves))

    def __call__(self, links: LaneArray) -> Energy:
        layout, sites = self._layout, self._layout.sites
        self._halo.fill(links)
        densities = np.empty((len(Energy._fields), len(sites)))
        arguments = sites, links, self._programs.arguments, self._factors, densities
        layout.team.share(_densities, len(sites), self._programs.products, *arguments)
        # −Tr X Y is x·y/2.
        magnetic, electric, spatial, temporal, overlap = layout.means(densities)
        charge = overlap * layout.volume / (8 * math.pi**2)
        return Energy(magnetic / 2, electric / 2, spatial, temporal, charge)
