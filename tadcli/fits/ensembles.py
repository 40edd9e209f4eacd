"""What ensembles with sea quarks say about the orders beyond two loops.

Each ensemble's u0 gives one value of z = c1 y + c2 y² + …, as `Resummed` defines it. The c_n have
Gaussian priors, so a few ensembles are enough, and the error grows away from them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tadcli.series.boosted import Array
from tadcli.series.resummed import Resummed
from tadcli.storage.results import Row
from tadcli.theory.coupling import Coupling
from tadcli.theory.quarks import Quark

#: The widths of c1, c2, …. Quenched simulations have z/y from 7 to 19, with slopes of up to 60.
PRIORS = 10.0 * 4.0 ** np.arange(6)
# Sending one flavour's mass from 0 to infinity moves z/y by about this, beyond two loops.
_PER_FLAVOUR = 1.0


class Ensemble(NamedTuple):
    coupling: Coupling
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

    def predict(self, series: Resummed, coupling: Coupling, changed_flavours: float = 0.0) -> Row:
        """The parameters with their standard deviations. See `changed_flavours`."""
        y = series.solve(coupling, self)
        deviation = np.sqrt(_powers(y) @ self.covariance @ _powers(y))
        error = np.hypot(deviation, _PER_FLAVOUR * changed_flavours * y)
        return series.with_errors(coupling, y, float(error) * series.response(coupling, y, self))

    def three_loops(self, series: Resummed) -> tuple[float, float]:
        """a3, the coefficient of g⁶ in u0, and its error."""
        l1, ratio = -series.slope, series.ratio
        l3 = l1 * (ratio**2 + l1**2 * self.means[0])
        return float(l3 + ratio * l1**2 + l1**3 / 6), float(-(l1**3) * self.covariance[0, 0] ** 0.5)


def remainder_slopes(series: Resummed, ensembles: Sequence[Ensemble]) -> Array:
    """z/y of each ensemble, which is of the size of `PRIORS[0]` if the ensemble is the action's."""
    logs = [(each.coupling, -np.log(each.u0)) for each in ensembles]
    return np.array([series.remainder(coupling, y) / y for coupling, y in logs])


def fit_ensembles(series: Resummed, ensembles: Sequence[Ensemble]) -> tuple[EnsembleFit, float]:
    """The fit and its χ², which has a degree of freedom for each ensemble."""
    couplings, (u0, errors) = (
        [it.coupling for it in ensembles],
        np.array([it[1:] for it in ensembles]).T,
    )
    y = -np.log(u0)
    z, fit = y * remainder_slopes(series, ensembles), EnsembleFit(0 * PRIORS, np.diag(PRIORS**2))
    # An error of u0 is one of y. What it means for z depends a little on the fitted slope.
    for _ in range(3):
        responses = np.array(
            [series.response(*each, fit) for each in zip(couplings, y, strict=True)]
        )
        weights = np.abs(responses) * u0 / errors
        design = np.vstack([weights[:, None] * _powers(y) * PRIORS, np.eye(len(PRIORS))])
        target, inverse = np.concatenate([weights * z, 0 * PRIORS]), np.linalg.pinv(design)
        scaled = PRIORS[:, None] * inverse
        fit = EnsembleFit(scaled @ target, scaled @ scaled.T)
    return fit, float(np.sum((design @ inverse @ target - target) ** 2))


def changed_flavours(fitted: Sequence[Quark], wanted: Sequence[Quark]) -> float | None:
    """How unlike two seas are, where 1 is a flavour whose mass or csw has changed completely.

    It is None if they differ in more than that, so that a fit of one says nothing of the other.
    """

    def flavours(sea: Sequence[Quark]) -> list[tuple[str, float, float]]:
        described = [quark.describe() for quark in sea for _ in range(int(quark.flavours))]
        tuned = [(each.pop("mass"), each.pop("csw")) for each in described]
        return sorted(
            (repr(kind), m / (1 + m), csw) for kind, (m, csw) in zip(described, tuned, strict=True)
        )

    before, after = flavours(fitted), flavours(wanted)
    if [kind for kind, *_ in before] != [kind for kind, *_ in after]:
        return None
    return sum(abs(a[1] - b[1]) + abs(a[2] - b[2]) for a, b in zip(before, after, strict=True))
