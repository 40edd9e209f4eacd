"""What ensembles with sea quarks say about the orders beyond two loops.

Each ensemble's u0 gives one value of z = c1 y + c2 y² + …, as `ResummedSeries` defines it. The c_n
have Gaussian priors, so a few ensembles are enough, and the error grows away from them.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tadcli.series.boosted import Array
from tadcli.series.resummed import ResummedSeries
from tadcli.theory.coupling import CoupledAction, Parameters
from tadcli.theory.quarks import Quark

#: The widths of c1, c2, …. Quenched simulations have z/y from 7 to 19, with slopes of up to 60.
PRIORS = 10.0 * 4.0 ** np.arange(6)
# How much z/y, which holds the orders beyond two loops, changes if one flavour is taken out.
_PER_FLAVOUR = 1.0
#: The errors of a fit with a lower Q are widened.
POOR_Q = 0.01
# Ensembles of one theory, whatever their masses, lie far closer than this to one curve.
_LARGEST_SCATTER = 1.5e-3


class Ensemble(NamedTuple):
    theory: CoupledAction
    u0: float
    error: float


def _powers(y: float | Array) -> Array:
    return np.power.outer(y, np.arange(1, len(PRIORS) + 1))


@dataclass(frozen=True)
class EnsembleFit:
    """The means of the c_n and their covariance."""

    means: Array
    covariance: Array

    def __call__(self, y: float) -> float:
        """z at y = −log u0."""
        return float(_powers(y) @ self.means)

    def factors(
        self, series: ResummedSeries, theory: CoupledAction, changed_flavours: float = 0.0
    ) -> tuple[Array, Parameters]:
        """(u_s, u_t), and the parameters' standard deviations. See `changed_flavours`."""
        y = series.solve(theory, self)
        deviation = np.sqrt(_powers(y) @ self.covariance @ _powers(y))
        error = float(np.hypot(deviation, _PER_FLAVOUR * changed_flavours * y))
        return series.factors(y), series.errors(theory, y, error * series.response(theory, y, self))

    def three_loops(self, series: ResummedSeries) -> tuple[float, float]:
        """a3, the coefficient of g⁶ in u0, and its error."""
        l1, ratio = -series.slope, series.ratio
        l3 = l1 * (ratio**2 + l1**2 * self.means[0])
        return float(l3 + ratio * l1**2 + l1**3 / 6), float(-(l1**3) * self.covariance[0, 0] ** 0.5)


def remainder_slopes(series: ResummedSeries, ensembles: Sequence[Ensemble]) -> Array:
    """z/y of each ensemble, which is of the size of `PRIORS[0]` if the ensemble is the action's."""
    logs = [(each.theory, -np.log(each.u0)) for each in ensembles]
    return np.array([series.remainder(theory, y) / y for theory, y in logs])


def fit_ensembles(
    series: ResummedSeries, ensembles: Sequence[Ensemble]
) -> tuple[EnsembleFit, float]:
    """The fit and its χ², which has a degree of freedom for each ensemble."""
    # `predict` uses fits without making them, and must not wait for scipy.
    from tadcli.statistics.linear_fit import LeastSquares

    u0, errors = np.array([(each.u0, each.error) for each in ensembles]).T
    y = -np.log(u0)
    z, fit = y * remainder_slopes(series, ensembles), EnsembleFit(0 * PRIORS, np.diag(PRIORS**2))
    # The error of z is that of y over dy/dz. That derivative depends a little on the fitted curve,
    # so the fit is repeated with the curve of the pass before.
    for _ in range(3):
        slopes = [series.response(it.theory, at, fit) for it, at in zip(ensembles, y, strict=True)]
        squares = LeastSquares(_powers(y), np.diag((errors / u0 / slopes) ** 2), PRIORS)
        fit = EnsembleFit(squares.estimator[:, : len(z)] @ z, squares.covariance)
    return fit, squares.chi2(z)


def too_scattered(chi2_per_dof: float, errors: Sequence[float]) -> str | None:
    """A clause, if ensembles with these errors of u0 cannot be of one theory."""
    scatter = math.sqrt(chi2_per_dof / np.mean(np.power(errors, -2.0)))
    if scatter < _LARGEST_SCATTER:
        return None
    return (
        f"the ensembles' u0 scatter by {scatter:.2g} around one smooth curve "
        f"(χ²/dof = {chi2_per_dof:.0f})"
    )


def changed_flavours(fitted: Sequence[Quark], wanted: Sequence[Quark]) -> float | None:
    """How unlike two seas are, where 1 is a flavour whose mass or csw has changed completely.

    It is None if they differ in more than that, so that a fit of one says nothing of the other.
    """

    def flavours(sea: Sequence[Quark]) -> Iterator[tuple[str, float, float]]:
        for quark in sea:
            kind = quark.describe()
            # HISQ's ε only corrects for the mass.
            mass, csw, _ = kind.pop("mass"), kind.pop("csw"), kind.pop("epsilon", 0)
            yield from [(repr(kind), mass / (1 + mass), csw)] * int(quark.flavours)

    before, after = sorted(flavours(fitted)), sorted(flavours(wanted))
    if [kind for kind, *_ in before] != [kind for kind, *_ in after]:
        return None
    return sum(abs(a[1] - b[1]) + abs(a[2] - b[2]) for a, b in zip(before, after, strict=True))
