"""One coupling solved at the highest order that is known for it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

from tadcli.analysis.prediction import Coupling, NoSolutionError, Prediction, Problem, solve
from tadcli.analysis.third_order import ThirdOrder, nearest
from tadcli.stages.common.factor_series import InfiniteVolume
from tadcli.stages.common.job import Job
from tadcli.stages.predict.third_order import shipped
from tadcli.theory.actions import Action


class Solver:
    """For one action, whose χ is ignored. The user's `own` b3 go before the shipped ones."""

    def __init__(
        self, job: Job, action: Action, unit_u_t: bool = False, own: Sequence[ThirdOrder] = ()
    ) -> None:
        self._action, self._unit_u_t = action, unit_u_t
        self._series = InfiniteVolume(job, action, unit_u_t)
        # A b3 was fitted with the self-consistent u_t in the divisors.
        changes_action = unit_u_t and action.factors_left[1]
        self._third_orders = () if changes_action else (own, shipped(action))

    def __call__(self, coupling: Coupling, order: int = 3) -> Prediction:
        """Falls back on two loops where three are unknown or have no solution."""
        two_loops = cache(self._series.around if coupling.chi_is_bare else self._series.at)
        problem = Problem(coupling, self._action.colours, two_loops, self._unit_u_t)
        solution, used = solve(problem), None
        found = (nearest(known, solution.parameters["chi"]) for known in self._third_orders)
        if order == 3 and (third := next(filter(None, found), None)):
            as_fitted = self._series.at(third.chi)
            three_loops = cache(lambda chi: third.added_to(two_loops(chi), chi, as_fitted))
            with suppress(NoSolutionError):
                solution, used = solve(replace(problem, series_at=three_loops)), third
        return Prediction(replace(self._action, chi=solution.parameters["chi"]), solution, used)
