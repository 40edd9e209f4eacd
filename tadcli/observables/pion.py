"""The pion correlator C(t) = Σ |M⁻¹(x, t; 0)|², over a timeslice and all indices.

The source is a point at the origin. All ranks must call.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tadcli.dirac.even_odd import Operator
from tadcli.dirac.operators import operators
from tadcli.dirac.smearing import QuarkLinks
from tadcli.dirac.solver import Solver
from tadcli.lattice.field import GaugeField
from tadcli.observables.meters import Conditions, Measurement, Meter, MeterSettings
from tadcli.observables.summary import Ensemble, Series, Summary
from tadcli.statistics.autocorrelation import estimate
from tadcli.theory.paths import TIME
from tadcli.theory.quarks import BareQuark

# The residual, relative to the propagator on the timeslice where that is smallest.
_RESIDUAL = 1e-12
# The first solve expects the propagator to fall by no more than this.
_EXPECTED_FALL = 1e-2
_SMALLEST_FALL = 1e-100


def pion_correlators(field: GaugeField, quarks: Sequence[BareQuark]) -> list[NDArray[np.float64]]:
    """C(t) for each quark."""
    links = QuarkLinks(field.layout, quarks)
    links.update(field.links)
    found = zip(operators(field.layout, links, quarks), quarks, strict=True)
    return [_correlator(operator, quark.mass) for operator, quark in found]


class Pion(Meter):
    """`details.pion` has the mean C(t) of each quark, and `details.pion_err` its error."""

    is_slow = True
    field_copies = 25

    def __call__(self, conditions: Conditions) -> Measurement:
        found = pion_correlators(self.field, conditions.bare_quarks)
        return {"pion": [correlator.tolist() for correlator in found]}

    @classmethod
    def summary(cls, series: Series, ensemble: Ensemble, settings: MeterSettings) -> Summary:
        by_quark = np.moveaxis(np.array(series["pion"]), 0, -1)
        means = [[estimate(history.tolist()) for history in times] for times in by_quark]
        return Summary(
            details={
                "pion": [[mean.value for mean in times] for times in means],
                "pion_err": [[mean.error for mean in times] for times in means],
            }
        )


def _correlator(operator: Operator, mass: float) -> NDArray[np.float64]:
    sites, solver, source = operator.sites, Solver(operator, single=False), operator.field()
    times, extent = sites.coordinates()[..., TIME], sites.layout.size[TIME]
    origin = np.flatnonzero(sites.labels == 0)

    def column(index: int, fall: float) -> NDArray[np.float64]:
        source.data[:] = 0
        source.data[origin, 2 * index, 0] = 1
        solution = solver.solve(source, [operator.shift(mass)], _RESIDUAL * fall).fields[0]
        norms = (operator.propagated(solution, mass).data[: sites.owned_count] ** 2).sum(axis=1)
        return np.array([sites.total((norms * (times == t)).sum(axis=1)) for t in range(extent)])

    fall, first = _EXPECTED_FALL, column(0, _EXPECTED_FALL)
    # A heavy quark's propagator falls below the residual of an ordinary solve.
    while (seen := max((first.min() / first.max()) ** 0.5, _SMALLEST_FALL)) < fall:
        fall = max(seen / 10, _SMALLEST_FALL)
        first = column(0, fall)
    return sum((column(index, fall) for index in range(1, source.kind.width // 2)), first)
