"""A study's stored histories and exact orders, made into coefficients with their errors."""

from collections.abc import Sequence
from typing import NamedTuple

import gvar
import numpy as np
from numpy.typing import NDArray

from tadcli.perturbation.series import Lattice
from tadcli.perturbation.stored import mean_link, wilson_loop
from tadcli.runtime.workspace import Workspace
from tadcli.stochastic.analysis.coefficients import Budget, LatticeData, coefficients, step_bias
from tadcli.stochastic.analysis.limit import VolumeFit, infinite_volume
from tadcli.stochastic.running import stored_history
from tadcli.stochastic.schedule import Run
from tadcli.stochastic.study import Study
from tadcli.theory.actions import Action
from tadcli.theory.symmetry import is_isotropic

#: The letter and the ending of each observable's columns.
OBSERVABLES = ("a", "s"), ("a", "t"), ("w", "ss"), ("w", "st")

_EXACT_TOLERANCE = 1e-7
# The step's bias is taken to go as δ⁴, and has this relative error for its higher powers. It is
# measured on the smallest lattice alone, so an extrapolation has a larger one.
_BIAS_DOUBT, _BIAS_DOUBT_ACROSS_VOLUMES = 0.05, 0.1


class ExactOrders(NamedTuple):
    """Each observable's terms in g² and g⁴, and the latter's derivatives by d_s and d_t."""

    terms: NDArray[np.float64]
    response: NDArray[np.float64]


def exact_orders(action: Action, run: Run | None, job: Workspace) -> ExactOrders:
    """On a chain's lattice, or at infinite volume. All ranks must call."""
    lattice = Lattice(run.size, run.twist) if run else None
    sums = {
        "a": mean_link(job, action, lattice, _EXACT_TOLERANCE),
        "w": wilson_loop(job, action, (1, 1), lattice, _EXACT_TOLERANCE),
    }
    terms = [[sums[x][f"{x}{order}_{end}"] for order in (1, 2)] for x, end in OBSERVABLES]
    response = [[sums[x][f"delta_{u}_ct_{end}"] for u in "st"] for x, end in OBSERVABLES]
    is_in_action = np.array(action.factors_left) & action.divided
    return ExactOrders(np.array(terms), np.array(response) * is_in_action)


def _lattice_data(
    study: Study, lattice: Run, exact: ExactOrders, length: int | None
) -> LatticeData:
    """From the measurements that give this length, or else from all that are stored."""
    ends = study.shares(lattice, length) if length else {}
    histories = [stored_history(study, run)[: ends.get(run)] for run in study.chains(lattice)]
    useful = [history[lattice.discarded :] for history in histories]
    factors = [lattice.factors_in_action(exact.terms, history) for history in histories]
    mean_factors = np.average(factors, axis=0, weights=list(map(len, useful)))
    return LatticeData(np.concatenate(useful), lattice.relaxation, *exact, mean_factors)


class Estimates:
    """`series` is the answer and `exact` its known orders; `measured` has each lattice's series.

    `exact_orders` is for the first few lattices, and `limit` for infinite volume if that is wanted.
    """

    def __init__(
        self,
        study: Study,
        exact_orders: Sequence[ExactOrders],
        limit: ExactOrders | None,
        lengths: Sequence[int] | None = None,
    ) -> None:
        self.study, self.lattices = study, study.lattices[: len(exact_orders)]
        self.data = [
            _lattice_data(study, lattice, exact, lengths[index] if lengths else None)
            for index, (lattice, exact) in enumerate(zip(self.lattices, exact_orders, strict=True))
        ]
        exact = (limit or exact_orders[0]).terms
        looks_isotropic = limit is not None or np.allclose(exact[::2], exact[1::2], 0, 1e-11)
        self.budget = Budget(is_isotropic(study.action) and looks_isotropic)
        self.exact = self.budget.averaged(exact)

        first = self.lattices[0]
        compared = slice(first.discarded, first.discarded + first.step_check)
        whole, halved = (stored_history(study, run)[compared] for run in (first, study.twin))
        doubt = _BIAS_DOUBT_ACROSS_VOLUMES if limit else _BIAS_DOUBT
        self.bias = step_bias(whole, halved, doubt, self.budget)
        self.measured = [
            coefficients(data, self.bias, study.action.tadpole, self.budget) for data in self.data
        ]

        self.series, self.fits = self.measured[0], list[list[VolumeFit]]()
        if limit:
            sides = [min(lattice.size) for lattice in self.lattices]
            by_side = dict(zip(sides, self.measured, strict=True))
            exact_by_side = {side: d.exact for side, d in zip(sides, self.data, strict=True)}
            self.series, self.fits = infinite_volume(
                study.action, by_side, exact_by_side, self.exact, self.budget
            )

    @property
    def _aimed_at(self) -> int:
        return OBSERVABLES.index(
            ("a", "s") if self.study.settings.target == "link" else ("w", "ss")
        )

    @property
    def target(self) -> gvar.GVar:
        """The coefficient whose error is to meet the target."""
        return self.series[self._aimed_at, -1]

    @property
    def target_fit(self) -> VolumeFit | None:
        return self.fits[self._aimed_at][-1] if self.fits else None

    @property
    def target_errors(self) -> NDArray[np.float64]:
        """Its statistical error on each lattice."""
        if self.target_fit:
            return self.target_fit.errors
        return np.array([self.budget.parts(self.target)["statistics"]])

    def __str__(self) -> str:
        letter, ending = OBSERVABLES[self._aimed_at]
        name = f"{letter}{self.series.shape[1]}_{ending}"
        value = f"{self.target.mean:.7f} ± {self.target.sdev:.1e}"
        return f"{name} = {value} at chi = {self.study.action.chi:g}"
