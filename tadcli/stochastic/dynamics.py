"""Stochastic molecular dynamics of a series field (arXiv:1703.04396). All ranks must call.

    dU/dt = Π U        dΠ/dt = −Σ c_W 𝒜[W]

A step δ is Π ← e^(−γδ) Π + (1 − e^(−2γδ))^½ g η, and then one step of the fourth-order integrator
of Omelyan, Mryglod and Folk. Its last kick has the same force as the next step's first, so it is
left for that step: the stored momenta still lack it.
"""

import math

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.lanes import LaneArray, Matrix, Memory, Scalar, Vector, kernel, traced
from tadcli.lattice.layout import HELD, LABEL
from tadcli.lattice.parallel.scatter import Tiles, rounder_for
from tadcli.lattice.random import gaussians
from tadcli.stochastic.arithmetic import (
    antihermitian,
    as_matrix,
    multiply_by_exp,
    plus_cross_terms,
    plus_scaled,
    zero,
)
from tadcli.stochastic.bundle import bundle
from tadcli.stochastic.field import Fields, SeriesField
from tadcli.stochastic.instructions import SeriesLoops, force_assembly
from tadcli.stochastic.neighbours import Neighbours
from tadcli.stochastic.program import Machine, SeriesPrograms, run
from tadcli.stochastic.schedule import Integrator

_R1, _R2, _R3, _R4 = (
    0.08398315262876693,
    0.2539785108410595,
    0.6822365335719091,
    -0.03230286765269967,
)
# In units of the step. The kicks come between the drifts, and _R1 comes before and after them all.
_DRIFTS = _R2, _R4, 1 - 2 * (_R2 + _R4), _R4, _R2
_KICKS = _R3, 0.5 - _R1 - _R3, 0.5 - _R1 - _R3, _R3

# Up to here whole timeslices stay in the cache.
_FEW_SITES = 256


@kernel
def _accumulate(
    worker: int,
    start: int,
    stop: int,
    sites: NDArray,
    links: LaneArray,
    program: tuple[Machine, Neighbours],
    staples: tuple[LaneArray, NDArray],
) -> None:
    for row in range(start, stop):
        run(worker, 0, (sites, row), links, program[0], program[1], staples)


@traced
def _noise(like: Memory, key: Scalar, step: Scalar, link: Scalar) -> Matrix:
    return as_matrix(Vector(gaussians(key, step, link, like.kind.size**2 - 1)))


@kernel
def _move(
    worker: int,
    start: int,
    stop: int,
    fields: Fields,
    staples: tuple[LaneArray, NDArray],
    sizes: tuple[float, float, float],
    stream: tuple[int, int],
) -> None:
    """Π ← damping Π + noise − kick 𝒜[U S], and U ← exp(drift Π) U. The sums S are cleared."""
    sites, links, momenta, scratch, orders = fields
    (sums, unit_staples), (damping, kick, drift), (key, step) = staples, sizes, stream
    for row in range(start, stop):
        for axis in range(4):
            link = (4 * sites[row, HELD] + axis) * orders
            for k in range(orders - 1, -1, -1):
                loops = plus_scaled(sums[link + k], unit_staples[axis], links[link + k])
                force = antihermitian(plus_cross_terms(loops, (links, link), (sums, link), k))
                momenta[link + k] = plus_scaled(damping * momenta[link + k], -kick, force)
                sums[link + k] = zero(sums)
            if damping < 1:
                noise = _noise(links, key, step, 4 * sites[row, LABEL] + axis)
                momenta[link] = plus_scaled(momenta[link], math.sqrt(1 - damping**2), noise)
            work = scratch, 2 * worker * orders
            multiply_by_exp((links, link), (momenta, link), drift, orders, work)


class Dynamics:
    """Moves a field under the action that `set_action` gave it."""

    def __init__(self, field: SeriesField, integrator: Integrator, key: int) -> None:
        self._field, self._integrator, self._key = field, integrator, key
        self._sums = field.layout.matrices(len(field.links))
        self._rounders = np.ones(field.orders)
        self._exact_sums = bundle(self._sums, self._rounders)

    def set_action(self, loops: SeriesLoops) -> None:
        layout, orders = self._field.layout, self._field.orders
        self._program = program = SeriesPrograms(self._field, [force_assembly(loops)])
        self._staples = bundle(self._sums, program.code.unit_staples)
        spans = np.ptp([leaf.site for leaf in program.code.leaves], axis=0).tolist()
        in_columns = len(layout.sites) > _FEW_SITES
        self._tiles = Tiles(layout, spans, program.products, in_columns)
        self._sites = layout.sites[self._tiles.order]
        self._longest_staple = max(len(path) for path, _ in loops) - 1
        self._total_weight = np.zeros(orders + 1)
        self._total_weight[::2] = sum(len(path) * np.abs(c[: orders // 2 + 1]) for path, c in loops)

    def step(self, number: int) -> None:
        """One step, whose noise is fixed by its number."""
        step, friction, substeps = self._integrator
        size = step / substeps
        self._choose_grid()
        for substep in range(substeps):
            damping = 1.0 if substep else math.exp(-friction * step)
            for kick, drift in zip(((1 + damping) * _R1, *_KICKS), _DRIFTS, strict=True):
                self._field.layout.pause()
                self.force_and_update((damping, kick * size, drift * size), number)
                damping = 1.0

    def force_and_update(self, sizes: tuple[float, float, float], number: int) -> None:
        """One of a step's five stages, with `sizes` = (damping, kick, drift)."""
        field, program = self._field, self._program
        program.halo.fill(field.links)
        self._tiles.run(_accumulate, self._sites, field.links, program.tables, self._exact_sums)
        program.halo.add_to_owners(self._sums)
        arguments = field.arrays, self._staples, sizes, (self._key, number)
        field.layout.team.share(_move, len(self._sites), 12 * field.products, *arguments)

    def _choose_grid(self) -> None:
        """For each order, one on which the staple sums of the coming step are exact.

        The terms of a series have no bound, so the grid follows the largest ones in the field, with
        room for them to grow. Were they to outgrow it, only the sums' last bits would be affected.
        """
        link = np.concatenate([[1.0], 1 + 2 * self._field.largest_terms()])
        bound = self._total_weight
        for _ in range(self._longest_staple):
            bound = np.convolve(bound, link)[: len(link)]
        self._rounders[:] = [rounder_for(term) for term in bound[1:]]
