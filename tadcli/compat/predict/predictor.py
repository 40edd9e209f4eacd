from functools import cached_property, partial

from tadcli.card import Card
from tadcli.compat.predict.from_series import at_highest_usable_order
from tadcli.compat.predict.solving import Solver
from tadcli.prediction.atlas import Atlas, AtlasSolution, solve_in_atlas
from tadcli.prediction.from_atlas import atlas_of, atlas_points
from tadcli.prediction.from_series import why_own_b3_is_unused
from tadcli.prediction.resources import Resources
from tadcli.prediction.sources import Guess, starting_guess
from tadcli.series.self_consistent import Prediction
from tadcli.stages.common.job import Job
from tadcli.stages.predict.own_results import own_b3
from tadcli.storage.results import Row
from tadcli.theory.actions import Action
from tadcli.theory.coupling import CoupledAction, Coupling


class Predictor:
    def __init__(self, card: Card, job: Job, action: Action) -> None:
        self.action = action
        self.own_b3 = job.ranks.on_root(lambda: own_b3(card, job.out, job.reporter))
        self._resources = Resources(job, order=card.predict.order, own_b3=self.own_b3)
        self._solver = Solver(job, action, own=self.own_b3)
        self._theory = CoupledAction(action, Coupling(1.0, 1.0, False, False))

    @cached_property
    def atlas_points(self) -> list[Row]:
        return atlas_points(self._theory)

    @cached_property
    def atlas(self) -> Atlas | None:
        return atlas_of(self._theory, self._resources) if self.atlas_points else None

    def from_atlas(self, coupling: Coupling) -> AtlasSolution:
        return solve_in_atlas(atlas_of(self._theory, self._resources), coupling)

    def from_series(self, coupling: Coupling) -> Prediction:
        return at_highest_usable_order(partial(self._solver, coupling), self._resources.order)

    def why_own_b3_is_unused(self, prediction: Prediction) -> str:
        return why_own_b3_is_unused(self._theory, prediction.action.chi, self._resources)

    def guess(self, coupling: Coupling) -> Guess:
        return starting_guess(CoupledAction(self.action, coupling), self._resources)
