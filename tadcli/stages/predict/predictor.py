"""The best answer that needs no simulation: from the atlas where it reaches, or else the series."""

from contextlib import suppress
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from tadcli.card import Card
from tadcli.prediction.atlas import Atlas, AtlasSolution, OutsideAtlasError, solve_in_atlas
from tadcli.series.boosted import Array, BoostedSeries
from tadcli.series.factor_series import InfiniteVolume
from tadcli.series.self_consistent import NoSolutionError, Prediction
from tadcli.series.third_order import nearest
from tadcli.series.truncation import calibration, next_term
from tadcli.stages.common.job import Job
from tadcli.stages.predict import third_order
from tadcli.stages.predict.from_series import at_highest_usable_order
from tadcli.stages.predict.rows import has_one_factor
from tadcli.stages.predict.solving import Solver
from tadcli.storage.results import Row
from tadcli.storage.shipped import rows_for
from tadcli.theory.actions import Action
from tadcli.theory.coupling import Coupling

# Where the series has no solution, tuning starts from this u_s.
_STRONG_COUPLING_GUESS = 0.8


class Guess(NamedTuple):
    """Measured (u_s, u_t) to start tuning from, with their error and the series near their χ."""

    action: Action
    u: Array
    error: float
    series: BoostedSeries


class Predictor:
    """For a pure gauge action with a tadpole scheme, whose χ is ignored. All ranks must call."""

    def __init__(self, card: Card, job: Job, action: Action) -> None:
        self.action, self._order = action, card.predict.order
        self.own_b3 = job.ranks.on_root(lambda: third_order.own(card, job.out, job.reporter))
        self._solver = Solver(job, action, action.unit_u_t, self.own_b3)
        self._series = InfiniteVolume(job, action)

    @cached_property
    def atlas_points(self) -> list[Row]:
        """The shipped `tune` results for this action, whatever the card calls it."""
        if self.action.unit_u_t and self.action.factors_left[1]:
            # The points have the measured u_t in their loops, so they are of another action.
            return []
        return rows_for(self.action, "atlas")

    @cached_property
    def atlas(self) -> Atlas | None:
        points = self.atlas_points
        return Atlas(self.action, points, self._series.around) if points else None

    def from_atlas(self, coupling: Coupling) -> AtlasSolution:
        """Raises OutsideAtlasError, which says why."""
        if self.atlas is None:
            raise OutsideAtlasError("it has no simulations of this action")
        return solve_in_atlas(self.atlas, coupling)

    def from_series(self, coupling: Coupling) -> Prediction:
        """Raises NoSolutionError, which says why."""
        if has_one_factor(self.action, coupling):
            # χ is 1 whatever the factor, so it need not be solved for.
            coupling = coupling._replace(chi_is_bare=False)
        return at_highest_usable_order(partial(self._solver, coupling), self._order)

    def why_own_b3_is_unused(self, prediction: Prediction) -> str:
        if self._order < 3:
            return "the order is limited to 2"
        if self.action.unit_u_t and self.action.factors_left[1]:
            return "u_t = 1 makes this another action than the one that was fitted"
        if nearest(self.own_b3, prediction.action.chi) is None:
            fitted = ", ".join(f"{each.chi:g}" for each in self.own_b3)
            return f"it is for chi = {fitted}, too far from {prediction.action.chi:.3g}"
        return "the series has no solution with it"

    def guess(self, coupling: Coupling) -> Guess:
        with suppress(OutsideAtlasError):
            found = self.from_atlas(coupling)
            error = float(np.sqrt(found.covariance.max()))
            return Guess(self.action, found.u, error, found.series)
        with suppress(NoSolutionError):
            prediction = self.from_series(coupling)
            solution = prediction.solution
            errors = solution.errors(calibration(solution)["constant"] * next_term(prediction))
            return Guess(self.action, solution.u, errors["u_s"], solution.series)
        series = self._series.at(coupling.chi)
        one_loop = series.b[0] / np.abs(series.b[0]).max()
        return Guess(self.action, 1 + (1 - _STRONG_COUPLING_GUESS) * one_loop, 1.0, series)
