"""`series.self_consistent` with a coupling in place of a theory, and dicts for parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from tadcli.series import self_consistent
from tadcli.series.boosted import Array, BoostedSeries
from tadcli.series.self_consistent import Equation, NoSolutionError, Prediction
from tadcli.theory.actions import Action
from tadcli.theory.coupling import CoupledAction, Coupling, jacobian

__all__ = ["Coupling", "NoSolutionError", "Prediction", "Problem", "Solution", "jacobian", "solve"]


@dataclass(frozen=True)
class Problem:
    coupling: Coupling
    colours: int
    series_at: Callable[[float], BoostedSeries]
    unit_u_t: bool = False

    @cached_property
    def equation(self) -> Equation:
        action = Action("", (), colours=self.colours, unit_u_t=self.unit_u_t)
        return Equation(CoupledAction(action, self.coupling), self.series_at)

    def parameters(self, u: Array) -> dict[str, float]:
        return self.equation.theory.parameters(u)._asdict()

    def g0_squared(self, u: Array) -> float:
        return self.equation.theory.g0_squared(u)

    def expansion(self, u: Array) -> tuple[BoostedSeries, float]:
        return self.equation.expansion(u)

    def returned(self, u: Array) -> Array:
        return self.equation.returned(u)


@dataclass(frozen=True)
class Solution:
    problem: Problem
    u: Array
    series: BoostedSeries
    g0_squared: float

    @classmethod
    def of(cls, typed: self_consistent.Solution) -> "Solution":
        action, coupling = typed.equation.theory.action, typed.equation.theory.coupling
        problem = Problem(coupling, action.colours, typed.equation.series_at, action.unit_u_t)
        return cls(problem, typed.u, typed.series, typed.g0_squared)

    @property
    def equation(self) -> Equation:
        return self.problem.equation

    @property
    def typed(self) -> self_consistent.Solution:
        return self_consistent.Solution(self.equation, self.u, self.series, self.g0_squared)

    @property
    def parameters(self) -> dict[str, float]:
        return self.typed.parameters._asdict()

    def errors(self, truncation: Array) -> dict[str, float]:
        return self.typed.errors(truncation)._asdict()

    def response(self, shift: Array) -> dict[str, float]:
        return self.typed.response(shift)._asdict()


def solve(problem: Problem) -> Solution:
    return Solution.of(self_consistent.solve(problem.equation))
