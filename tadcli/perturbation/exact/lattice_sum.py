"""A piece is one observable of one action on one finite lattice: the unit of work and storage."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tadcli.errors import InputError
from tadcli.perturbation.exact.domain import Domain
from tadcli.perturbation.exact.modes import Grid, Line
from tadcli.perturbation.observables import Sides, observables
from tadcli.perturbation.rules.colour import ColourSectors
from tadcli.theory.actions import Action
from tadcli.theory.paths import AXES, reach
from tadcli.theory.symmetry import axis_permutations, mirror_axes
from tadcli.theory.twist import Twist

#: Named numbers, such as a piece's diagrams.
Values = dict[str, float]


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
        object.__setattr__(self, "size", tuple(map(int, self.size)))
        if len(self.size) != 4 or min(self.size) < 2:
            raise InputError(f"{list(self.size)} is not a lattice. Give four extents of 2 or more.")
        Twist(self.twist)  # Refuses a twist that does not exist.

    def __str__(self) -> str:
        return "×".join(map(str, self.size))


@dataclass(frozen=True)
class LatticeSum:
    """`loops` is 1 or 2. A squashed lattice has no self-energy, only the one-loop mode sums."""

    action: Action
    lattice: Lattice
    sides: Sides = None
    loops: int = 2
    gauge: float = 0.0

    def describe(self) -> dict[str, Any]:
        """All that the values depend on, as JSON. The tadpole scheme enters only later."""
        action = self.action.describe()
        return {
            **{key: action[key] for key in ("loops", "chi", "colours")},
            "size": list(self.lattice.size),
            "twist": self.lattice.twist,
            "squashing": float(self.lattice.squashing),
            "observable": list(self.sides) if self.sides else "link",
            "order": self.loops,
            "gauge": float(self.gauge),
        }

    @property
    def has_self_energy(self) -> bool:
        return self.loops == 2 and not self.lattice.squashing

    @cached_property
    def sectors(self) -> ColourSectors:
        return ColourSectors(Twist(self.lattice.twist, self.action.colours))

    @cached_property
    def domain(self) -> Domain:
        """A twist spoils the mirrors of its own axes and all permutations, sector by sector."""
        size, twist, loops = self.lattice.size, self.lattice.twist, self.action.weighted()
        folded = tuple(mirror and axis >= twist for axis, mirror in enumerate(mirror_axes(loops)))
        orders = [tuple(AXES)] if twist else axis_permutations(loops)
        return Domain(size, folded, [o for o in orders if tuple(size[axis] for axis in o) == size])

    @property
    def grids(self) -> list[Grid]:
        """The momenta of each sector."""
        lattice, folded = self.lattice, self.domain.folded
        squashing = [lattice.squashing if axis >= lattice.twist else 0.0 for axis in AXES]
        return [
            Grid(tuple(map(Line.of, lattice.size, shift, folded, squashing)))
            for shift in self.sectors.shifts
        ]

    @cached_property
    def reaches(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """How far apart two links can be along each axis, in the action and in the observable."""
        action = (loop.path for loop in self.action.loops)
        measured = (loop.path for loops in observables(self.sides).values() for loop in loops)
        return np.array(reach(action)), np.array(reach(measured))

    @property
    def cost(self) -> float:
        """Roughly in proportion to the time taken."""
        return len(self.sectors) * math.prod(float(n) for n in self.domain.high + 1)

    @property
    def memory(self) -> float:
        """An estimate of the peak, in bytes."""
        sectors, tensor = len(self.sectors), 16 * 8
        momentum_tensor = self.cost / sectors * tensor * (1 if all(self.domain.folded) else 2)
        if not self.has_self_energy:
            return 5 * momentum_tensor
        action, observable = self.reaches
        sites = self.domain.high + 1.0
        gluon = np.prod(sites + 2 * (action + np.maximum(action, observable)))
        fields = sectors * tensor * (gluon + 2 * np.prod(sites + 2 * action))
        return float(5 * momentum_tensor + 1.2 * fields + 16.0 * sectors**3)
