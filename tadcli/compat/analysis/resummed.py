"""`series.resummed` with a coupling in place of a theory, and rows for answers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tadcli.prediction.answer import TadpoleFactors
from tadcli.prediction.first_guess import at_two_loops
from tadcli.series.boosted import Array
from tadcli.series.resummed import SMALLEST_FACTOR, Remainder, ResummedSeries
from tadcli.storage.results import Row
from tadcli.theory.actions import named_action
from tadcli.theory.coupling import CoupledAction, Coupling, Parameters
from tadcli.theory.quarks import Quark
from tadcli.theory.tadpole import Scheme

__all__ = ["SMALLEST_FACTOR", "Remainder", "Resummed"]


def parameter_row(theory: CoupledAction, u: Array, errors: Parameters) -> Row:
    row = TadpoleFactors(theory, u, errors, "").row()
    del row["source"]
    return row


@dataclass(frozen=True)
class Resummed:
    first: Array
    second: Array
    colours: int
    unit_u_t: bool = False

    @classmethod
    def of(cls, terms: Mapping[str, float], colours: int, unit_u_t: bool = False) -> "Resummed":
        typed = ResummedSeries.of_terms(terms)
        return cls(typed.first, typed.second, colours, unit_u_t)

    @property
    def typed(self) -> ResummedSeries:
        return ResummedSeries(self.first, self.second)

    def theory(
        self,
        coupling: Coupling,
        scheme: Scheme = "landau",
        sea: Sequence[Quark] = (),
        has_formulas: bool = False,
    ) -> CoupledAction:
        """With a built-in action that stands in for the one that these terms belong to."""
        name = "luscher-weisz-1loop" if has_formulas else "wilson"
        action = replace(named_action(name, 1.0, self.colours, scheme), unit_u_t=self.unit_u_t)
        theory = CoupledAction(action, coupling, quarks=tuple(sea))
        vars(theory)["has_one_factor"] = self.is_isotropic
        return theory

    @property
    def is_isotropic(self) -> bool:
        return not (self.unit_u_t or np.ptp(self.first) or np.ptp(self.second))

    @property
    def slope(self) -> float:
        return self.typed.slope

    @property
    def ratio(self) -> float:
        return self.typed.ratio

    def factors(self, y: float) -> Array:
        return self.typed.factors(y)

    def parameters(self, coupling: Coupling, factors: Array) -> dict[str, float]:
        return self.theory(coupling).parameters(factors)._asdict()

    def remainder(self, coupling: Coupling, y: float) -> float:
        return self.typed.remainder(self.theory(coupling), y)

    def solve(self, coupling: Coupling, z: Remainder = lambda _: 0.0) -> float:
        return self.typed.solve(self.theory(coupling), z)

    def response(self, coupling: Coupling, y: float, z: Remainder = lambda _: 0.0) -> float:
        return self.typed.response(self.theory(coupling), y, z)

    def with_errors(self, coupling: Coupling, y: float, error: float, spread: float = 0.0) -> Row:
        theory = self.theory(coupling)
        return parameter_row(theory, self.factors(y), self.typed.errors(theory, y, error, spread))

    def first_guess(
        self, coupling: Coupling, scheme: Scheme, sea: Sequence[Quark], has_formulas: bool = False
    ) -> Row:
        found = at_two_loops(self.theory(coupling, scheme, sea, has_formulas), self.typed)
        return parameter_row(found.theory, found.u, found.errors)
