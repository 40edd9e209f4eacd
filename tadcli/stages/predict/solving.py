"""One coupling solved at the highest order that is known for it."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

from tadcli.series.boosted import BoostedSeries
from tadcli.series.factor_series import InfiniteVolume
from tadcli.series.self_consistent import NoSolutionError, Prediction, Problem, solve
from tadcli.series.third_order import ThirdOrder, between, nearest
from tadcli.stages.common.job import Job
from tadcli.stages.predict.third_order import shipped
from tadcli.theory.actions import Action
from tadcli.theory.coupling import Coupling


class Solver:
    """For one action, whose χ is ignored. The user's `own` b3 go before the shipped ones."""

    def __init__(
        self, job: Job, action: Action, unit_u_t: bool = False, own: Sequence[ThirdOrder] = ()
    ) -> None:
        self._action, self._unit_u_t = action, unit_u_t
        self._series = InfiniteVolume(job, action, unit_u_t)
        self._series_at = cache(self._series.at)
        # A b3 was fitted with the self-consistent u_t in the divisors.
        changes_action = unit_u_t and action.factors_left[1]
        self._own, self._shipped = ((), []) if changes_action else (own, shipped(action))

    def __call__(self, coupling: Coupling, order: int = 3) -> Prediction:
        """Falls back on two loops where three are unknown or have no solution."""
        two_loops = cache(self._series.around) if coupling.chi_is_bare else self._series_at
        problem = Problem(coupling, self._action.colours, two_loops, self._unit_u_t)
        solution, used = solve(problem), None
        if order == 3 and (third_at := self._third_orders_around(solution.parameters["chi"])):

            @cache
            def three_loops(chi: float) -> BoostedSeries:
                third = third_at(chi)
                return third.added_to(two_loops(chi), chi, self._series_at(third.chi))

            with suppress(NoSolutionError):
                solution = solve(replace(problem, series_at=three_loops))
                used = third_at(solution.parameters["chi"])
        return Prediction(replace(self._action, chi=solution.parameters["chi"]), solution, used)

    def _third_orders_around(self, chi: float) -> Callable[[float], ThirdOrder] | None:
        """b3 for each χ near this one, as a bare χ0 leaves χ to be solved for."""
        if own := nearest(self._own, chi):
            return lambda _: own
        if first := between(self._shipped, chi, self._series_at):
            return lambda near: between(self._shipped, near, self._series_at) or first
        return None
