"""Tadpole factors that reproduce themselves in their series, with the errors that it leaves."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tadcli.errors import ConvergenceError
from tadcli.series.boosted import POWERS, Array, BoostedSeries
from tadcli.series.third_order import ThirdOrder
from tadcli.theory.actions import Action
from tadcli.theory.coupling import Coupling, jacobian

_TOLERANCE = 1e-13
_MOST_ITERATIONS = 2000
# No series describes factors outside this range.
_LOWEST_FACTOR, _HIGHEST_FACTOR = 0.5, 1.2


class NoSolutionError(ConvergenceError):
    """The series has no self-consistent solution that can be used."""


@dataclass(frozen=True)
class Problem:
    """`series_at` takes the rescaled χ. With `unit_u_t` the action has u_t = 1.

    The unknown `u` is always the pair that would be measured, as that defines the series' g0².
    """

    coupling: Coupling
    colours: int
    series_at: Callable[[float], BoostedSeries]
    unit_u_t: bool = False

    def parameters(self, u: Array) -> dict[str, float]:
        u_s, u_t = u.tolist()
        return self.coupling.parameters(self.colours, u_s, 1.0 if self.unit_u_t else u_t)

    def g0_squared(self, u: Array) -> float:
        return float(2 * self.colours / self.parameters(u)["beta"] / np.prod(u**POWERS))

    def expansion(self, u: Array) -> tuple[BoostedSeries, float]:
        """The series that holds for these factors, and its g0²."""
        return self.series_at(self.parameters(u)["chi"]), self.g0_squared(u)

    def returned(self, u: Array) -> Array:
        series, g0_squared = self.expansion(u)
        return series(g0_squared)


@dataclass(frozen=True)
class Solution:
    problem: Problem
    u: Array
    series: BoostedSeries
    g0_squared: float

    @property
    def parameters(self) -> dict[str, float]:
        return self.problem.parameters(self.u)

    def errors(self, truncation: Array) -> dict[str, float]:
        """Of each parameter, if the terms that are left out add up to ±`truncation`."""
        return self.response(self.series.error(self.g0_squared) + truncation)

    def response(self, shift: Array) -> dict[str, float]:
        """How far each parameter can move, to first order, if the series moves by ±`shift`."""
        problem = self.problem
        # Symmetry ties the two factors of an isotropic action; otherwise take the worst signs.
        is_tied = self.series.is_isotropic and not problem.unit_u_t
        shifts = shift[:, None] if is_tied else np.diag(shift)
        moves = np.linalg.solve(np.eye(2) - jacobian(problem.returned, self.u), shifts)
        gradient = jacobian(lambda u: np.array([*problem.parameters(u).values()]), self.u)
        errors = dict(zip(self.parameters, np.abs(gradient @ moves).sum(1).tolist(), strict=True))
        return errors | dict.fromkeys(("chi0", "chi") if is_tied else (), 0.0)


class Prediction(NamedTuple):
    """`action` is at the solution's rescaled χ."""

    action: Action
    solution: Solution
    third_order: ThirdOrder | None = None


def solve(problem: Problem) -> Solution:
    """Iterating from u = 1 finds the branch that joins weak coupling, and no other."""
    u = np.ones(2)
    for _ in range(_MOST_ITERATIONS):
        series, g0_squared = problem.expansion(u)
        # Beyond this the terms grow, and at absurd couplings they would overflow.
        if series.scale * g0_squared > 1:
            break
        previous, u = u, series(g0_squared)
        if not (u.min() > _LOWEST_FACTOR and u.max() < _HIGHEST_FACTOR):
            break
        if np.abs(u - previous).max() < _TOLERANCE:
            return Solution(problem, u, series, g0_squared)
    raise NoSolutionError("the coupling is too strong for the series")
