"""What is asked of perturbation theory, and what it answers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

from tadcli.errors import InputError
from tadcli.perturbation import columns
from tadcli.perturbation.exact.lattice_sum import Lattice, LatticeSum, Values
from tadcli.perturbation.observables import PLAQUETTE, Sides, checked_sides
from tadcli.perturbation.quarks.quark_sum import require_quark_lattice
from tadcli.theory.actions import Action
from tadcli.theory.quadratic import require_positive
from tadcli.theory.quarks import Quark


@dataclass(frozen=True)
class SeriesValues:
    """Named values with their errors, which are 0 on a finite lattice.

    `shortfall` says why, if the errors are above the tolerance that was asked for.
    """

    values: Values
    errors: Values
    lattices: tuple[Lattice, ...] = ()
    shortfall: str | None = None

    def __getitem__(self, name: str) -> float:
        return self.values[name]

    def row(self) -> Values:
        """Each value `x` followed by its error `x_err`."""
        row: Values = {}
        for name, value in self.values.items():
            row |= {name: value, f"{name}_err": self.errors[name]}
        return row


@dataclass(frozen=True)
class Request:
    """What to work out for an action, to the order `loops`, which is 1 or 2.

    `sides` names a Wilson loop in place of the link, and `gauge` is α for it. `diagrams` adds each
    self-energy diagram. `as_factors` turns the plaquettes' series into those of u_s and u_t.
    """

    action: Action
    lattice: Lattice | None = None
    sides: Sides = None
    loops: int = 2
    tolerance: float = 1e-8
    gauge: float = 0.0
    diagrams: bool = False
    as_factors: bool = False
    quarks: Sequence[Quark] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "sides", checked_sides(self.sides))
        self._require_kinds()
        if self.loops not in (1, 2):
            raise InputError(f"loops = {self.loops!r} is not available. Use 1 or 2.")
        if not (isinstance(self.tolerance, Real) and 0 < self.tolerance < math.inf):
            raise InputError(f"tolerance = {self.tolerance!r} is not a positive number.")
        if not (isinstance(self.gauge, Real) and math.isfinite(self.gauge)):
            raise InputError(f"gauge = {self.gauge!r} is not a finite number.")
        if self.gauge and not self.sides:
            raise InputError("The mean link is defined in Landau gauge. Use gauge = 0.")
        if self.as_factors and (self.sides, self.loops) != (PLAQUETTE, 2):
            raise InputError("as_factors needs the plaquette at two loops.")
        for quark in self.quarks if self.lattice else ():
            require_quark_lattice(quark, self.lattice)
        require_positive(self.action.weighted(), self.action.chi)

    def _require_kinds(self) -> None:
        if not isinstance(self.action, Action):
            raise InputError(f"{self.action!r} is not an Action. Make one with named_action.")
        if not isinstance(self.lattice, Lattice | None):
            raise InputError(f"{self.lattice!r} is not a Lattice. Use Lattice(size, twist).")
        if not isinstance(self.quarks, Sequence) or not all(type(q) is Quark for q in self.quarks):
            raise InputError(f"quarks = {self.quarks!r} is not a list of Quark.")
        object.__setattr__(self, "quarks", tuple(self.quarks))

    @classmethod
    def for_factors(
        cls, action: Action, lattice: Lattice | None, tolerance: float, quarks: Sequence[Quark] = ()
    ) -> "Request":
        """For u_s and u_t of the action's own scheme, which must not be "none"."""
        if getattr(action, "tadpole", None) == "plaquette":
            return cls(action, lattice, PLAQUETTE, 2, tolerance, as_factors=True, quarks=quarks)
        return cls(action, lattice, tolerance=tolerance, quarks=quarks)

    @property
    def wrapping_warning(self) -> str | None:
        """What to tell the user if the Wilson loop reaches round its lattice."""
        if not (self.sides and self.lattice):
            return None
        (first, second), (*space, time) = self.sides, self.lattice.size
        if max(first, second) < min(space) and second < time:
            return None
        return (
            f"The {first}×{second} loop wraps round the {self.lattice} lattice, so its value "
            "reflects the boundary condition, and is no estimate of that at large volume. Use a "
            'larger lattice, or volume = "infinite".'
        )

    @property
    def warnings(self) -> list[str]:
        """What is legal but seldom meant."""
        smearings = (quark.smearing_warning for quark in self.quarks)
        return list(dict.fromkeys(filter(None, (self.wrapping_warning, *smearings))))

    def piece(self, lattice: Lattice) -> LatticeSum:
        """The gluon diagrams on one lattice."""
        return LatticeSum(self.action, lattice, self.sides, self.loops, self.gauge)

    def derive(self, sums: Values) -> Values:
        """The reported columns, from the gluon diagrams."""
        values = columns.coefficients(sums, self.action.tadpole, self.sides, self.action.unit_u_t)
        if self.as_factors:
            return columns.plaquette_scheme(values)
        return values | (columns.single_diagrams(sums) if self.diagrams else {})
