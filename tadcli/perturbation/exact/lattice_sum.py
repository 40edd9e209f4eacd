"""One observable of one action, summed over one set of momenta: the unit of work and of storage."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tadcli.errors import InputError
from tadcli.perturbation.exact.domain import BATCH_LINK_PAIRS, Domain, GradedDomain
from tadcli.perturbation.exact.graded import graded_axes
from tadcli.perturbation.exact.loop_links import extent, loop_links
from tadcli.perturbation.exact.modes import Grid, Line
from tadcli.perturbation.observables import Sides, observables
from tadcli.perturbation.rules.colour import ColourSectors
from tadcli.theory.actions import Action, Loop
from tadcli.theory.paths import AXES, reach
from tadcli.theory.symmetry import axis_permutations, mirror_axes
from tadcli.theory.twist import Twist

#: Named numbers, such as the diagrams of a sum.
Values = dict[str, float]
#: The corners of a box of sites.
Box = tuple[NDArray[np.int64], NDArray[np.int64]]

TENSOR_BYTES = 16 * 8

# Seconds of one core, roughly: for each momentum, and for each pair of links at one separation.
_PER_MOMENTUM = {1: 4e-7, 2: 1.2e-6}
_PER_LINK_PAIR, _PER_COUPLED_SECTORS, _PER_FOURIER_SUM = 4e-10, 3e-10, 2.5e-8


@dataclass(frozen=True)
class Lattice:
    """Four extents with time last, and the number of twisted directions.

    `squashing` is α of Lüscher and Weisz's change of variables in the untwisted directions. It
    makes a mode sum approach infinite extent there, and has no meaning in position space.
    """

    size: tuple[int, ...]
    twist: int = 0
    squashing: float = 0.0

    def __post_init__(self) -> None:
        try:
            extents = [float(extent) for extent in self.size]
        except (TypeError, ValueError):
            extents = []
        if len(extents) != 4 or not all(n >= 2 and n.is_integer() for n in extents):
            raise InputError(f"{self.size!r} is not a lattice. Give four extents of 2 or more.")
        object.__setattr__(self, "size", tuple(map(int, extents)))
        Twist(self.twist)  # Refuses a twist that does not exist.
        if not 0 <= self.squashing <= 1:
            raise InputError(f"squashing = {self.squashing} is not from 0 to 1.")

    def __str__(self) -> str:
        return "×".join(map(str, self.size))


@lru_cache(maxsize=64)
def symmetries(loops: tuple[Loop, ...]) -> tuple[tuple[bool, ...], tuple[tuple[int, ...], ...]]:
    """The mirror axes of weighted loops, and their permutations of the spatial axes."""
    return mirror_axes(loops), tuple(axis_permutations(loops))


_weighted = lru_cache(maxsize=64)(Action.weighted)


def action_key(action: Action) -> dict[str, Any]:
    """What a stored sum depends on of an action. The tadpole scheme enters only later."""
    described = action.describe()
    return {
        key: described[key] for key in ("loops", "chi", "colours", "formulas") if key in described
    }


class GluonSum:
    """What the diagrams need to know, on a lattice or at infinite volume.

    `loops` is the order, 1 or 2, and `gauge` is α of the propagators.
    """

    action: Action
    sides: Sides
    loops: int
    gauge: float
    has_self_energy: bool
    sectors: ColourSectors
    domain: Domain | GradedDomain
    grids: list[Grid]

    def describe(self) -> dict[str, Any]:
        """All that the values depend on, as JSON."""
        return {
            **action_key(self.action),
            "observable": list(self.sides) if self.sides else "link",
            "order": self.loops,
            "gauge": float(self.gauge),
        }

    @cached_property
    def weighted(self) -> tuple[Loop, ...]:
        return _weighted(self.action)

    @cached_property
    def measured(self) -> tuple[Loop, ...]:
        return sum(observables(self.sides).values(), ())

    @cached_property
    def reaches(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """How far apart two links can be along each axis, in the action and in the observable."""
        action, measured = (
            reach(it.path for it in each) for each in (self.weighted, self.measured)
        )
        return np.array(action), np.array(measured)

    def boxes(self) -> tuple[Box, Box]:
        """The sites at which the diagrams read D, and those at which they read D Q D."""
        action, measured = self.reaches
        if not self.has_self_energy:
            return (-measured, measured), (0 * action, 0 * action)
        near = np.maximum(action, measured)
        if not isinstance(self.domain, Domain):
            return (-near, near), (-action, action)
        high, halo = self.domain.high, extent(self.weighted, self.weighted)
        outer = -np.maximum(action, halo), np.maximum(action, high + halo)
        halo = np.maximum(halo, extent(self.measured, self.weighted) * bool(self.sides))
        return (-np.maximum(near, halo), np.maximum(near, high + halo)), outer

    @property
    def momenta_count(self) -> float:
        """In one colour sector."""
        raise NotImplementedError

    @cached_property
    def costs(self) -> tuple[float, float]:
        """Rough seconds of one core, in momentum space and then in position space."""
        sectors, is_real = len(self.sectors), all(self.domain.folded)
        points = self.momenta_count * math.ceil(sectors / 2) * (1 if is_real else 3)
        if not self.has_self_energy:
            return points * _PER_MOMENTUM[1], 0.0
        action, measured = (
            sum(len(loop.path) for loop in loop_links(it)) for it in (self.weighted, self.measured)
        )
        link_pairs = action * (action / 2 + measured * bool(self.sides))
        each = sectors * _PER_LINK_PAIR + sectors**2 * _PER_COUPLED_SECTORS
        each += _PER_FOURIER_SUM * (not isinstance(self.domain, Domain))
        separations = self.momenta_count / len(self.domain.permutations)
        return points * _PER_MOMENTUM[2], link_pairs * separations * each

    @property
    def cost(self) -> float:
        """Rough seconds of one core."""
        return sum(self.costs)

    @property
    def memory(self) -> float:
        """An estimate of the peak, in bytes."""
        tensor = self.momenta_count * TENSOR_BYTES * (1 if all(self.domain.folded) else 2)
        if self.loops == 1:
            return 1.2 * tensor
        gluon, outer = (float(np.prod(high - low + 1.0)) for low, high in self.boxes())
        fields = len(self.sectors) * TENSOR_BYTES * (gluon + 2 * outer)
        couplings = 16.0 * len(self.sectors) ** 3 * self.has_self_energy
        return 3.5 * tensor + 1.2 * fields + couplings


@dataclass(frozen=True)
class LatticeSum(GluonSum):
    """The sum on a finite lattice. A squashed one has no self-energy, only the mode sums."""

    action: Action
    lattice: Lattice
    sides: Sides = None
    loops: int = 2
    gauge: float = 0.0

    def __str__(self) -> str:
        return str(self.lattice)

    def describe(self) -> dict[str, Any]:
        lattice = self.lattice
        where = {"size": list(lattice.size), "twist": lattice.twist}
        return super().describe() | where | {"squashing": float(lattice.squashing)}

    @property
    def has_self_energy(self) -> bool:  # type: ignore[override]
        return self.loops == 2 and not self.lattice.squashing

    @cached_property
    def sectors(self) -> ColourSectors:  # type: ignore[override]
        return ColourSectors(Twist(self.lattice.twist, self.action.colours))

    @cached_property
    def domain(self) -> Domain:  # type: ignore[override]
        """A twist spoils the mirrors of its own axes and all permutations, sector by sector."""
        size, twist = self.lattice.size, self.lattice.twist
        mirrors, orders = symmetries(self.weighted)
        folded = tuple(mirror and axis >= twist for axis, mirror in enumerate(mirrors))
        kept = [order for order in orders if tuple(size[axis] for axis in order) == size]
        return Domain(size, folded, [tuple(AXES)] if twist else kept)

    @property
    def grids(self) -> list[Grid]:  # type: ignore[override]
        """The momenta of each sector."""
        lattice, folded = self.lattice, self.domain.folded
        squashing = [lattice.squashing if axis >= lattice.twist else 0.0 for axis in AXES]
        return [
            Grid(tuple(map(Line.of, lattice.size, shift, folded, squashing)))
            for shift in self.sectors.shifts
        ]

    @property
    def momenta_count(self) -> float:
        return math.prod(float(n) for n in self.domain.high + 1)


@dataclass(frozen=True)
class GradedSum(GluonSum):
    """The sum at infinite volume on one `level` of graded axes, for an action with four mirrors."""

    action: Action
    level: int
    sides: Sides = None
    loops: int = 2
    gauge: float = 0.0

    def __str__(self) -> str:
        return f"graded level {self.level}"

    def describe(self) -> dict[str, Any]:
        return super().describe() | {"level": self.level}

    @property
    def has_self_energy(self) -> bool:  # type: ignore[override]
        return self.loops == 2

    @cached_property
    def sectors(self) -> ColourSectors:  # type: ignore[override]
        return ColourSectors(Twist(0, self.action.colours))

    @cached_property
    def domain(self) -> GradedDomain:  # type: ignore[override]
        return GradedDomain(graded_axes(self.level, self.action.chi), symmetries(self.weighted)[1])

    @property
    def grids(self) -> list[Grid]:  # type: ignore[override]
        return [Grid(self.domain.axes)]

    @property
    def momenta_count(self) -> float:
        return float(math.prod(self.grids[0].shape))

    @property
    def memory(self) -> float:
        slice_sites = math.prod(len(axis.sites(0)) for axis in self.domain.axes[1:])
        # Three fields, in which about half of a batch's separations differ.
        return super().memory + 12.0 * BATCH_LINK_PAIRS * slice_sites * self.has_self_energy
