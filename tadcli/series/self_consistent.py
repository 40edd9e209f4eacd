"""Tadpole factors that reproduce themselves in their series, with the errors that it leaves."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tadcli.errors import ConvergenceError
from tadcli.series.boosted import Array, BoostedSeries
from tadcli.series.third_order import ThirdOrder
from tadcli.theory.actions import Action
from tadcli.theory.coupling import CoupledAction, Parameters, jacobian

_TOLERANCE = 1e-13
_MOST_ITERATIONS = 2000
# No series describes factors outside this range. The plaquettes' u_t reaches 1.3 at large χ.
_LOWEST_FACTOR, _HIGHEST_FACTOR = 0.5, 1.5


class NoSolutionError(ConvergenceError):
    """The series has no self-consistent solution that can be used."""


@dataclass(frozen=True)
class Equation:
    """u = series(g0²), for the pair u that would be measured. `series_at` takes the rescaled χ."""

    theory: CoupledAction
    series_at: Callable[[float], BoostedSeries]

    def expansion(self, u: Array) -> tuple[BoostedSeries, float]:
        """The series that holds for these factors, and its g0²."""
        return self.series_at(self.theory.parameters(u).chi), self.theory.g0_squared(u)

    def returned(self, u: Array) -> Array:
        series, g0_squared = self.expansion(u)
        return series(g0_squared)


@dataclass(frozen=True)
class Solution:
    equation: Equation
    u: Array
    series: BoostedSeries
    g0_squared: float

    @property
    def parameters(self) -> Parameters:
        return self.equation.theory.parameters(self.u)

    def errors(self, truncation: Array) -> Parameters:
        """Of each parameter, if the terms that are left out add up to ±`truncation`."""
        return self.response(self.series.error(self.g0_squared) + truncation)

    def response(self, shift: Array) -> Parameters:
        """How far each parameter can move, to first order, if the series moves by ±`shift`."""
        theory = self.equation.theory
        # Symmetry ties the two factors of an isotropic action; otherwise take the worst signs.
        is_tied = self.series.is_isotropic and theory.has_one_factor
        shifts = shift[:, None] if is_tied else np.diag(shift)
        moves = np.linalg.solve(np.eye(2) - jacobian(self.equation.returned, self.u), shifts)
        errors = Parameters(*np.abs(jacobian(theory.parameters, self.u) @ moves).sum(1).tolist())
        return errors._replace(chi0=0.0, chi=0.0) if is_tied else errors


class Prediction(NamedTuple):
    """`action` is at the solution's rescaled χ."""

    action: Action
    solution: Solution
    third_order: ThirdOrder | None = None


def solve(equation: Equation) -> Solution:
    """Iterating from u = 1 finds the branch that joins weak coupling, and no other."""
    u = np.ones(2)
    for _ in range(_MOST_ITERATIONS):
        series, g0_squared = equation.expansion(u)
        # Beyond this the terms grow, and at absurd couplings they would overflow.
        if series.scale * g0_squared > 1:
            break
        previous, u = u, series(g0_squared)
        if not (u.min() > _LOWEST_FACTOR and u.max() < _HIGHEST_FACTOR):
            break
        if np.abs(u - previous).max() < _TOLERANCE:
            return Solution(equation, u, series, g0_squared)
    raise NoSolutionError("the coupling is too strong for the series")
