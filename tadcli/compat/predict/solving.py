from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from tadcli.compat.analysis.prediction import Solution
from tadcli.prediction.from_series import solved_at
from tadcli.prediction.resources import Resources
from tadcli.series.self_consistent import NoSolutionError, Prediction
from tadcli.series.third_order import ThirdOrder
from tadcli.stages.common.job import Job
from tadcli.theory.actions import Action
from tadcli.theory.coupling import CoupledAction, Coupling


class Solver:
    def __init__(
        self, job: Job, action: Action, unit_u_t: bool = False, own: Sequence[ThirdOrder] = ()
    ) -> None:
        self._action = replace(action, unit_u_t=unit_u_t or action.unit_u_t)
        self._resources = Resources(job, own_b3=own)

    def __call__(self, coupling: Coupling, order: int = 3) -> Prediction:
        theory = CoupledAction(self._action, coupling)
        found = solved_at(2, theory, self._resources)
        with suppress(NoSolutionError):
            found = solved_at(order, theory, self._resources)
        with_dicts: Any = Solution.of(found.solution)
        return found._replace(solution=with_dicts)
